//! The problem in single precision.

use std::f64::consts::{LN_2, PI};

use fasopt_plugin::{Feature, Path, Problem};
use fasopt_vector::lags;
use rand::Rng;

use crate::couplings::{self, Coupling};
use crate::path_pairs::PairTerms;
use crate::strong_paths::{self, Detail};

/// At each lag, a user's sums take about as long to weigh as this many paths take to add.
const PRODUCTS_FOR_A_USER: usize = 8;

/// A layout's *cost* is log₂ of its worst 1/SINR over the upper bound's, so it is never below 0.
pub(crate) struct Terms {
    pub antennas: usize,
    pub users: usize,
    pub channels: Channels,
    pub couplings: Vec<Coupling>,
    /// The part of each user's 1/SINR that no layout removes.
    pub floor: Vec<f32>,
    /// The floor, and what the paths that are left out add to it on average.
    pub rest: Vec<f32>,
    /// Whether any are left out.
    pub is_partial: bool,
    pub lower: Vec<[f32; 2]>,
    pub upper: Vec<[f32; 2]>,
    pub min_spacing: f32,
    pub scale: Scale,
}

/// The paths, in the form in which their interference is quickest to sum.
pub(crate) enum Channels {
    PathPairs(PairTerms),
    Lags(Vec<lags::Path>),
}

/// Takes the problem's numbers to units in which the 1/SINR at the upper bound is 1.
#[derive(Clone, Copy)]
pub(crate) struct Scale {
    pre_log: f64,
    unit: f64,
}

impl Scale {
    fn of(problem: &Problem) -> Self {
        let pre_log = problem.pre_log();
        Self { pre_log, unit: (problem.upper_bound() / pre_log * LN_2).exp_m1().recip() }
    }

    /// The ends keep sums inside single precision, whatever the users' powers.
    fn single(self, inverse_sinr: f64) -> f32 {
        (inverse_sinr / self.unit).clamp(1e-12, 1e24) as f32
    }

    pub fn inverse_sinr_of_rate(self, rate: f64) -> f32 {
        self.single((rate / self.pre_log * LN_2).exp_m1().recip())
    }

    pub fn cost_of_rate(self, rate: f64) -> f32 {
        -((rate / self.pre_log * LN_2).exp_m1() * self.unit).log2() as f32
    }
}

impl Terms {
    pub fn new(problem: &Problem, detail: Detail) -> Self {
        let scale = Scale::of(problem);
        let floor: Vec<_> = problem.floor().iter().map(|floor| scale.single(*floor)).collect();
        let steady = steady_pairs(problem, scale);
        let mut terms = Self {
            antennas: problem.antennas(),
            users: problem.users(),
            couplings: couplings::all(&steady),
            channels: Channels::PathPairs(steady),
            rest: floor.clone(),
            floor,
            is_partial: false,
            lower: points(problem.lower()),
            upper: points(problem.upper()),
            min_spacing: problem.min_spacing() as f32,
            scale,
        };
        if problem.has(Feature::Paths) || problem.has(Feature::AngleError) {
            terms.take_paths(problem, detail);
        }
        terms
    }

    fn take_paths(&mut self, problem: &Problem, detail: Detail) {
        let strong = strong_paths::choose(problem, detail);
        let (paths, scale) = (&strong.paths, self.scale);
        let rest = problem.floor().iter().zip(&strong.left_out).map(|(floor, left_out)| floor + left_out);
        self.rest = rest.map(|rest| scale.single(rest)).collect();
        self.is_partial = strong.is_partial;
        self.couplings = couplings::heaviest(paths, self.users, |weight| scale.single(weight));
        self.channels = if problem.has(Feature::AngleError) || !self.prefers_pairs(paths.len()) {
            Channels::Lags(lag_paths(paths, scale))
        } else {
            Channels::PathPairs(path_pairs(paths, scale))
        };
    }

    /// Compares the products that a step takes either way.
    fn prefers_pairs(&self, paths: usize) -> bool {
        paths * paths <= self.antennas * (paths + PRODUCTS_FOR_A_USER * self.users)
    }
}

fn slopes(wave_vectors: &[[f64; 2]]) -> Vec<[f32; 2]> {
    let origin = wave_vectors[0];
    wave_vectors.iter().map(|w| [0, 1].map(|axis| ((w[axis] - origin[axis]) / PI) as f32)).collect()
}

fn steady_pairs(problem: &Problem, scale: Scale) -> PairTerms {
    PairTerms {
        owners: (0..problem.users()).collect(),
        slopes: slopes(problem.wave_vectors()),
        weight: problem.weight().iter().map(|weight| scale.single(*weight)).collect(),
    }
}

fn path_pairs(paths: &[Path], scale: Scale) -> PairTerms {
    let row = |victim: &Path| paths.iter().map(|other| scale.single(victim.exposure * other.snr)).collect::<Vec<_>>();
    PairTerms {
        owners: paths.iter().map(|path| path.user).collect(),
        slopes: slopes(&paths.iter().map(|path| path.wave_vector).collect::<Vec<_>>()),
        weight: paths.iter().flat_map(row).collect(),
    }
}

/// The SNRs sum to 1, which keeps them and the exposures inside single precision.
fn lag_paths(paths: &[Path], scale: Scale) -> Vec<lags::Path> {
    let total_snr = paths.iter().map(|path| path.snr).sum::<f64>().max(f64::MIN_POSITIVE);
    let scaled = |path: &Path| lags::Path {
        user: path.user,
        wave_vector: path.wave_vector,
        covariance: path.covariance,
        snr: path.snr / total_snr,
        exposure: (path.exposure * total_snr / scale.unit).min(1e24),
    };
    paths.iter().map(scaled).collect()
}

pub(crate) fn points(layout: &[f64]) -> Vec<[f32; 2]> {
    layout.as_chunks::<2>().0.iter().map(|point| point.map(|value| value as f32)).collect()
}

/// A uniform layout, not yet spaced.
pub(crate) fn scatter(problem: &Problem, random: &mut impl Rng) -> Vec<[f32; 2]> {
    let mut layout = problem.start().to_vec();
    problem.scatter(&mut layout, || random.random());
    points(&layout)
}
