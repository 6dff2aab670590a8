//! The problem in single precision.

use std::f64::consts::PI;

use fasopt_plugin::{Feature, Path, Problem};
use fasopt_vector::known::{Combiner, Ray};
use fasopt_vector::lags;
use rand::Rng;

use crate::couplings::{self, Coupling};
use crate::path_pairs::PairTerms;
use crate::powers::{self, PowerTerms};
use crate::scale::Scale;
use crate::statistics::Statistics;
use crate::strong_paths::{self, Detail};
use crate::travel::TravelTerms;

/// At each lag, a user's sums take about as long to weigh as this many paths take to add.
const PRODUCTS_FOR_A_USER: usize = 8;
/// At first, a user who can be nulled arrives at most so many times stronger than the weakest.
const NULLED_LEAD: f64 = 4.0;
/// Known channels' SNRs are kept within this factor of 1.
const SNR_RANGE: f64 = 1e12;

pub(crate) struct Terms {
    pub antennas: usize,
    pub users: usize,
    pub channels: Channels,
    /// These three are empty for known channels.
    pub couplings: Vec<Coupling>,
    /// The part of each user's 1/SINR that no layout and no other user's power removes.
    pub floor: Vec<f32>,
    /// The floor, and without power control, what the paths that are left out add to it on average.
    pub rest: Vec<f32>,
    /// Whether any are left out.
    pub is_partial: bool,
    pub powers: Option<PowerTerms>,
    pub lower: Vec<[f32; 2]>,
    pub upper: Vec<[f32; 2]>,
    pub min_spacing: f32,
    pub scale: Scale,
    /// Only in a search for the best move.
    pub travel: Option<TravelTerms>,
}

/// The paths, in the form in which their 1/SINRs are quickest to work out.
pub(crate) enum Channels {
    PathPairs(PairTerms),
    Lags(Vec<lags::Path>),
    Known(KnownTerms),
}

pub(crate) struct KnownTerms {
    pub rays: Vec<Vec<Ray>>,
    /// At the first powers.
    pub snr: Vec<f32>,
    pub combiner: Combiner,
}

impl Terms {
    pub fn new(problem: &Problem, detail: Detail) -> Self {
        let scale = Scale::of(problem);
        let mut terms = Self {
            antennas: problem.antennas(),
            users: problem.users(),
            channels: Channels::Lags(Vec::new()),
            couplings: Vec::new(),
            floor: Vec::new(),
            rest: Vec::new(),
            is_partial: false,
            powers: None,
            lower: points(problem.lower()),
            upper: points(problem.upper()),
            min_spacing: problem.min_spacing() as f32,
            scale,
            travel: TravelTerms::of(problem, scale.cost_of_a_nat()),
        };
        let has_any = |features: &[Feature]| features.iter().any(|feature| problem.has(*feature));
        if problem.has(Feature::KnownChannels) {
            terms.take_known_channels(problem);
        } else if has_any(&[Feature::Paths, Feature::AngleError, Feature::PowerControl]) {
            terms.take_paths(problem, detail);
        } else {
            terms.take_steady_paths(problem);
        }
        terms
    }

    /// This needs no more than a host of the first release gives.
    fn take_steady_paths(&mut self, problem: &Problem) {
        let pairs = steady_pairs(problem, self.scale);
        self.floor = problem.floor().iter().map(|floor| self.scale.single(*floor)).collect();
        self.rest = self.floor.clone();
        self.couplings = couplings::all(&pairs);
        self.channels = Channels::PathPairs(pairs);
    }

    fn take_paths(&mut self, problem: &Problem, detail: Detail) {
        let statistics = Statistics::of(problem);
        let strong = strong_paths::choose(problem, &statistics, detail);
        let (paths, scale) = (&strong.paths, self.scale);
        self.floor = statistics.noise.iter().map(|noise| scale.single(*noise)).collect();
        if problem.has(Feature::PowerControl) {
            let gains = statistics.floor_gains.iter().zip(&strong.left_out).map(|(floor, left_out)| floor + left_out);
            self.powers =
                Some(PowerTerms::new(&statistics.first_powers, gains.map(|gain| scale.single(gain)).collect()));
            self.rest = self.floor.clone();
        } else {
            let rest = |(floor, left_out): (&f64, &[f64])| scale.single(floor + left_out.iter().sum::<f64>());
            self.rest = statistics.noise.iter().zip(strong.left_out.chunks(self.users)).map(rest).collect();
        }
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
        paths == self.users || paths * paths <= self.antennas * (paths + PRODUCTS_FOR_A_USER * self.users)
    }

    fn take_known_channels(&mut self, problem: &Problem) {
        let paths = problem.paths();
        let mut snr = vec![0.0; self.users];
        paths.iter().for_each(|path| snr[path.user] += path.snr);
        let mut rays = vec![Vec::new(); self.users];
        for path in &paths {
            let amplitude = (path.snr / snr[path.user]).sqrt();
            rays[path.user].push(Ray { wave_vector: path.wave_vector, phase: path.phase, amplitude });
        }
        let combiner = match (problem.has(Feature::ZeroForcing), problem.has(Feature::Mmse)) {
            (true, _) => Combiner::ZeroForcing,
            (_, true) => Combiner::Mmse,
            _ => Combiner::MaximumRatio,
        };
        // Under zero forcing, nobody gains by another's lower power.
        if problem.has(Feature::PowerControl) && combiner != Combiner::ZeroForcing {
            // MMSE nulls a strong user at little cost, if it has the antennas.
            let can_null = combiner == Combiner::Mmse && self.users <= self.antennas;
            let lead = if can_null { NULLED_LEAD } else { 1.0 };
            let weakest = snr.iter().copied().fold(f64::INFINITY, f64::min);
            let first_powers: Vec<_> = snr.iter().map(|snr| (lead * weakest / snr).min(1.0)).collect();
            snr.iter_mut().zip(&first_powers).for_each(|(snr, power)| *snr *= power);
            self.powers = Some(PowerTerms::new(&first_powers, Vec::new()));
        }
        let snr = snr.iter().map(|snr| snr.clamp(SNR_RANGE.recip(), SNR_RANGE) as f32).collect();
        self.channels = Channels::Known(KnownTerms { rays, snr, combiner });
    }

    /// The levels of the first powers.
    pub fn first_levels(&self) -> Vec<[f32; 2]> {
        vec![[0.0; 2]; self.powers.as_ref().map_or(0, PowerTerms::points)]
    }

    /// Each user's power over its first, at some levels.
    pub fn powers_at(&self, levels: &[[f32; 2]]) -> Vec<f32> {
        let power = |user: usize| levels.as_flattened().get(user).map_or(1.0, |level| powers::multiple(*level));
        (0..self.users).map(power).collect()
    }

    /// The cost of a layout that the host has scored.
    pub fn cost_of(&self, layout: &[f64], value: f64) -> f32 {
        self.travel.as_ref().map_or_else(|| self.scale.cost_of_value(value), |travel| travel.cost_of(layout, value))
    }

    /// How much of a cost better layouts can be expected to win. Temperatures are in proportion to it.
    pub fn winnable(&self, cost: f32) -> f32 {
        match self.channels {
            // Their bound is far out of reach.
            Channels::Known(_) => cost.clamp(0.0, 1.0),
            _ => cost.max(0.0),
        }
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
pub(crate) fn lag_paths(paths: &[Path], scale: Scale) -> Vec<lags::Path> {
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
