//! A particle swarm, in which each particle is a whole layout.
//!
//! Xiao, Pi, Zhu, Xia and Zhang brought the method to this field, in "Multiuser Communications with
//! Movable-Antenna Base Station: Joint Antenna Positioning, Receive Combining, and Power Control"
//! (arXiv:2308.09512). Here the inertia falls linearly, positions are clamped to the region, and each
//! pair that is too close costs a penalty. A flight ends by repairing its best layout.
#![forbid(unsafe_code)]

use std::ffi::CStr;

use fasopt_plugin::{Host, Optimizer, Parameter, Problem, Stop};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// The particles that are scored together.
const BATCH: usize = 8;

/// The `swarm` optimizer.
pub struct Swarm;

impl Optimizer for Swarm {
    const NAME: &CStr = c"swarm";
    const VERSION: &CStr = c"1.0.0";
    const SUMMARY: &CStr = c"A particle swarm with falling inertia and a penalty on close pairs";
    const PARAMETERS: &[Parameter] = &[
        Parameter::integer(c"particles", 64, [2, 4096], c"Layouts in the swarm"),
        Parameter::integer(c"iterations", 300, [1, 1_000_000], c"Iterations in a flight"),
        Parameter::real(c"first_inertia", 0.9, [0.0, 1.0], c"Share of its velocity that a particle keeps at first"),
        Parameter::real(c"last_inertia", 0.4, [0.0, 1.0], c"The same in the last iteration"),
        Parameter::real(c"own_pull", 1.4, [0.0, 4.0], c"Pull towards a particle's own best"),
        Parameter::real(c"swarm_pull", 1.4, [0.0, 4.0], c"Pull towards the swarm's best"),
        Parameter::boolean(c"restart", true, c"Begin again with a new swarm after each flight"),
    ];

    fn solve(problem: &Problem, host: &mut Host) -> Result<(), Stop> {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(problem.seed());
        host.min_rate(problem.start())?;
        loop {
            let mut best = fly(problem, host, &mut random)?;
            host.repair(&mut best);
            host.min_rate(&best)?;
            if !problem.boolean("restart") {
                return Ok(());
            }
        }
    }
}

#[derive(Clone)]
struct Best {
    layout: Vec<f64>,
    fitness: f64,
}

impl Best {
    fn offer(&mut self, layout: &[f64], fitness: f64) {
        if fitness > self.fitness {
            self.layout.copy_from_slice(layout);
            self.fitness = fitness;
        }
    }
}

struct Particle {
    layout: Vec<f64>,
    velocity: Vec<f64>,
    best: Best,
}

/// How much of each urge goes into a particle's next velocity.
struct Urges {
    inertia: f64,
    own_pull: f64,
    swarm_pull: f64,
}

impl Particle {
    /// It stands anywhere, and heads half-way to anywhere else.
    fn new(problem: &Problem, random: &mut impl Rng) -> Self {
        let [layout, aim] = [(); 2].map(|()| {
            let mut layout = problem.start().to_vec();
            problem.scatter(&mut layout, || random.random());
            layout
        });
        let velocity = aim.iter().zip(&layout).map(|(aim, position)| (aim - position) / 2.0).collect();
        Self { best: Best { layout: layout.clone(), fitness: f64::NEG_INFINITY }, layout, velocity }
    }

    fn advance(&mut self, problem: &Problem, swarm_best: &[f64], urges: &Urges, random: &mut impl Rng) {
        for (c, (position, velocity)) in self.layout.iter_mut().zip(&mut self.velocity).enumerate() {
            let to_own = urges.own_pull * random.random::<f64>() * (self.best.layout[c] - *position);
            let to_swarm = urges.swarm_pull * random.random::<f64>() * (swarm_best[c] - *position);
            *velocity = urges.inertia * *velocity + to_own + to_swarm;
            *position = (*position + *velocity).clamp(problem.lower()[c], problem.upper()[c]);
        }
    }
}

/// One flight of a new swarm. Returns its best layout.
fn fly(problem: &Problem, host: &mut Host, random: &mut impl Rng) -> Result<Vec<f64>, Stop> {
    let mut swarm: Vec<_> = (0..problem.integer("particles")).map(|_| Particle::new(problem, random)).collect();
    let mut best = swarm[0].best.clone();
    let iterations = problem.integer("iterations");
    let [first, last] = ["first_inertia", "last_inertia"].map(|name| problem.real(name));
    for iteration in 1..=iterations {
        for particles in swarm.chunks_mut(BATCH) {
            judge(problem, host, particles, &mut best)?;
        }
        let urges = Urges {
            inertia: first + (last - first) * iteration as f64 / iterations as f64,
            own_pull: problem.real("own_pull"),
            swarm_pull: problem.real("swarm_pull"),
        };
        swarm.iter_mut().for_each(|particle| particle.advance(problem, &best.layout, &urges, random));
    }
    Ok(best.layout)
}

/// A close pair costs more than any layout's value, so that a feasible layout always wins.
fn judge(problem: &Problem, host: &mut Host, particles: &mut [Particle], best: &mut Best) -> Result<(), Stop> {
    let mut layouts: Vec<f64> = particles.iter().flat_map(|particle| &particle.layout).copied().collect();
    let length = 2 * problem.antennas();
    // On ports, a particle flies freely and is judged by the nearest layout on them.
    if !problem.ports().is_empty() {
        layouts.chunks_exact_mut(length).for_each(|layout| _ = host.repair(layout));
    }
    let mut values = [0.0; BATCH];
    host.min_rates(&layouts, &mut values[..particles.len()])?;
    for ((particle, layout), value) in particles.iter_mut().zip(layouts.chunks_exact(length)).zip(values) {
        let fitness = value - problem.upper_bound() * close_pairs(layout, problem.min_spacing()) as f64;
        particle.best.offer(layout, fitness);
        best.offer(layout, fitness);
    }
    Ok(())
}

fn close_pairs(layout: &[f64], spacing: f64) -> usize {
    let points = layout.as_chunks::<2>().0;
    // Neighbours on a grid may miss the spacing by rounding.
    let spacing = (spacing - 1e-10).max(0.0);
    let close_before = |(index, [x, y]): (usize, &[f64; 2])| {
        points[..index]
            .iter()
            .filter(|other| (other[0] - x).powi(2) + (other[1] - y).powi(2) < spacing * spacing)
            .count()
    };
    points.iter().enumerate().map(close_before).sum()
}
