//! The statistical model in double precision, before it is cut down for a search.

use fasopt_plugin::{Feature, Path, Problem};

/// With power control, every user's power here is its `first_powers` share of the full one. That
/// makes received powers equal, so that strengths can be compared and fit single precision.
pub(crate) struct Statistics {
    pub paths: Vec<Path>,
    /// Without power control this is the whole floor.
    pub noise: Vec<f64>,
    /// The rest of the floor, by victim and source. These two are empty without power control.
    pub floor_gains: Vec<f64>,
    pub first_powers: Vec<f64>,
}

impl Statistics {
    pub fn of(problem: &Problem) -> Self {
        let mut paths = problem.paths();
        if !problem.has(Feature::PowerControl) {
            return Self { paths, noise: problem.floor().to_vec(), floor_gains: Vec::new(), first_powers: Vec::new() };
        }
        let users = problem.users();
        let greatest = problem.noise().iter().copied().fold(0.0, f64::max);
        let first_powers: Vec<_> = problem.noise().iter().map(|noise| noise / greatest).collect();
        for path in &mut paths {
            path.snr *= first_powers[path.user];
            path.exposure /= first_powers[path.user];
        }
        let scaled = |(entry, gain): (usize, &f64)| gain * first_powers[entry % users] / first_powers[entry / users];
        let floor_gains = problem.floor_gains().iter().enumerate().map(scaled).collect();
        Self { paths, noise: vec![greatest; users], floor_gains, first_powers }
    }

    /// The part of a user's 1/SINR that no layout removes.
    pub fn floor(&self, user: usize) -> f64 {
        let users = self.noise.len();
        self.noise[user] + self.floor_gains.iter().skip(user * users).take(users).sum::<f64>()
    }
}
