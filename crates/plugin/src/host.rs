//! The host's services, behind safe methods.

use std::ffi::CString;
use std::{fmt, ptr};

use crate::abi;

/// The host wants the search to end. Pass it up with `?`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stop;

impl fmt::Display for Stop {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("the host asked the optimizer to stop")
    }
}

impl std::error::Error for Stop {}

fn check(status: i32) -> Result<(), Stop> {
    if status == abi::CONTINUE { Ok(()) } else { Err(Stop) }
}

/// Scores layouts, and keeps the clock, the count and the best feasible layout.
///
/// Each layout that is scored or reported counts as one evaluation, and becomes the answer if
/// it is feasible and the best so far. Methods panic if a slice has the wrong length.
#[derive(Debug)]
pub struct Host<'a> {
    /// The host's own table, which may be shorter than ours and is only ever passed back. It keeps
    /// this type on the thread that the ABI requires.
    pub(crate) handle: *const abi::Host,
    /// A copy of it, at full length.
    pub(crate) raw: &'a abi::Host,
    pub(crate) coordinates: usize,
    pub(crate) users: usize,
}

impl Host<'_> {
    #[track_caller]
    fn expect_layouts(&self, values: &[f64], count: usize) {
        assert_eq!(
            values.len(),
            count * self.coordinates,
            "wrong length for {count} × {} antennas",
            self.coordinates / 2
        );
    }

    /// The worst user's rate.
    pub fn min_rate(&mut self, layout: &[f64]) -> Result<f64, Stop> {
        let mut rate = [0.0];
        self.min_rates(layout, &mut rate).map(|()| rate[0])
    }

    /// The worst user's rate for each of several layouts that lie end to end. Batches of 8 or
    /// more are the fastest way to score.
    pub fn min_rates(&mut self, layouts: &[f64], min_rates: &mut [f64]) -> Result<(), Stop> {
        self.expect_layouts(layouts, min_rates.len());
        // SAFETY: both lengths were checked.
        check(unsafe { (self.raw.evaluate)(self.handle, layouts.as_ptr(), min_rates.len(), min_rates.as_mut_ptr()) })
    }

    /// The smooth minimum `−ln(Σ exp(−sharpness · rate_k)) / sharpness`, and its gradient if asked.
    pub fn soft_min(&mut self, layout: &[f64], sharpness: f64, gradient: Option<&mut [f64]>) -> Result<f64, Stop> {
        self.expect_layouts(layout, 1);
        let (gradient, mut value) = (self.optional_output(gradient, 1), 0.0);
        // SAFETY: the lengths were checked, and the gradient may be null.
        check(unsafe { (self.raw.soft_min)(self.handle, layout.as_ptr(), sharpness, &mut value, gradient) })?;
        Ok(value)
    }

    /// Every user's rate, and if asked each user's gradient, one after another. If the sum rate
    /// is maximized, each is that of the sum; see [`Self::user_rates`].
    pub fn rates(&mut self, layout: &[f64], rates: &mut [f64], jacobian: Option<&mut [f64]>) -> Result<(), Stop> {
        self.expect_layouts(layout, 1);
        assert_eq!(rates.len(), self.users, "there is one rate for each user");
        let jacobian = self.optional_output(jacobian, self.users);
        // SAFETY: the lengths were checked, and the Jacobian may be null.
        check(unsafe { (self.raw.jacobian)(self.handle, layout.as_ptr(), rates.as_mut_ptr(), jacobian) })
    }

    /// As [`Self::rates`], but each user's own even if their sum is maximized. Also writes each
    /// user's share of full power.
    pub fn user_rates(
        &mut self,
        layout: &[f64],
        rates: &mut [f64],
        jacobian: Option<&mut [f64]>,
        powers: &mut [f64],
    ) -> Result<(), Stop> {
        assert_eq!([rates.len(), powers.len()], [self.users; 2], "there is one rate and one power for each user");
        let Some(user_rates) = self.raw.user_rates else {
            // A host of the first release has neither sums nor power control.
            powers.fill(1.0);
            return self.rates(layout, rates, jacobian);
        };
        self.expect_layouts(layout, 1);
        let jacobian = self.optional_output(jacobian, self.users);
        // SAFETY: the lengths were checked, and the Jacobian may be null.
        check(unsafe { user_rates(self.handle, layout.as_ptr(), rates.as_mut_ptr(), jacobian, powers.as_mut_ptr()) })
    }

    #[track_caller]
    fn optional_output(&self, output: Option<&mut [f64]>, rows: usize) -> *mut f64 {
        output.map_or(ptr::null_mut(), |output| {
            self.expect_layouts(output, rows);
            output.as_mut_ptr()
        })
    }

    /// Offers a layout that you hold to be feasible, with the minimum rate that you worked out,
    /// if any. The caller is warned if either is wrong. After [`Stop`], one more is still taken.
    pub fn report(&mut self, layout: &[f64], claimed_min_rate: Option<f64>) -> Result<(), Stop> {
        assert!(layout.len().is_multiple_of(2), "a layout has two coordinates for each antenna");
        let claim = claimed_min_rate.unwrap_or(f64::NAN);
        // SAFETY: the host is told how many antennas there are.
        check(unsafe { (self.raw.report)(self.handle, layout.as_ptr(), layout.len() / 2, claim) })
    }

    /// Moves a layout to a feasible one nearby, at no cost in evaluations. In a crowded region
    /// it may find none: it then returns false, and the layout is changed but infeasible.
    pub fn repair(&mut self, layout: &mut [f64]) -> bool {
        self.expect_layouts(layout, 1);
        // SAFETY: the length was checked.
        unsafe { (self.raw.repair)(self.handle, layout.as_mut_ptr()) != 0 }
    }

    /// Counts work done outside the host, in units of about one evaluation, against the limit.
    pub fn add_work(&mut self, evaluations: u64) -> Result<(), Stop> {
        // SAFETY: the table is the host's own.
        check(unsafe { (self.raw.add_work)(self.handle, evaluations) })
    }

    /// Asks whether to stop. Ask at least every millisecond in which no other call can say so.
    pub fn check_stop(&mut self) -> Result<(), Stop> {
        // SAFETY: the table is the host's own.
        check(unsafe { (self.raw.should_stop)(self.handle) })
    }

    /// The share of the budget that is spent, from 0 to 1: of the evaluation limit if there is
    /// one, so that such runs repeat, and otherwise of the time.
    pub fn progress(&mut self) -> f64 {
        // SAFETY: the table is the host's own.
        unsafe { (self.raw.progress)(self.handle) }
    }

    /// Passes a message to the caller as a warning. The first few are kept.
    pub fn warn(&mut self, message: &str) {
        let message = CString::new(message.replace('\0', " ")).unwrap_or_default();
        // SAFETY: the string ends with a nul, and outlives the call.
        unsafe { (self.raw.warn)(self.handle, message.as_ptr()) }
    }
}
