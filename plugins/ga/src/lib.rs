//! The genetic algorithm of Hu, Li, Pan and Ren. An individual is a layout, and its fitness is
//! its minimum rate less a penalty for each pair of antennas that are too close.
//!
//! The paper names no operators. These are tournament selection, a crossover that swaps whole
//! antennas, mutation on every scale from a fine nudge to a jump across the region, and
//! elitism. A population that has stopped improving is drawn afresh.
#![forbid(unsafe_code)]

mod breeding;

use std::ffi::CStr;

use breeding::Breeder;
use fasopt_plugin::{Host, Optimizer, Parameter, Problem, Stop};

/// A generation counts as progress if the best fitness grows by this share.
const PROGRESS: f64 = 2e-3;

/// The `ga` optimizer.
pub struct Genetic;

impl Optimizer for Genetic {
    const NAME: &CStr = c"ga";
    const VERSION: &CStr = c"1.0.0";
    const SUMMARY: &CStr = c"The paper's genetic algorithm, with a penalty on close antennas";
    const PARAMETERS: &[Parameter] = &[
        Parameter::integer(c"population", 32, [4, 4096], c"Individuals in a generation"),
        Parameter::integer(c"tournament", 4, [1, 64], c"Individuals that compete to be a parent"),
        Parameter::real(c"crossover", 0.3, [0.0, 1.0], c"Share of children that have two parents"),
        Parameter::real(c"uniform_arrays", 0.1, [0.0, 1.0], c"Share of a new population that is uniform arrays"),
        Parameter::real(
            c"penalty",
            10.0,
            [0.0, 1e6],
            c"Fitness lost for each close pair (omega), or the upper bound if greater",
        ),
        Parameter::integer(c"iterations", 100_000, [1, 1_000_000_000], c"Most generations in a run"),
        Parameter::integer(c"patience", 100, [1, 1_000_000], c"Generations without progress that end a run"),
        Parameter::boolean(c"restart", true, c"Begin again with a new population after each run"),
    ];

    fn solve(problem: &Problem, host: &mut Host) -> Result<(), Stop> {
        let mut breeder = Breeder::new(problem);
        let mut first = Some(problem.start());
        loop {
            evolve(problem, &mut breeder, first.take(), host)?;
            if !problem.boolean("restart") {
                return Ok(());
            }
        }
    }
}

struct Population {
    layouts: Vec<f64>,
    fitness: Vec<f64>,
}

impl Population {
    fn layout(&self, index: usize) -> &[f64] {
        let length = self.layouts.len() / self.fitness.len();
        &self.layouts[index * length..][..length]
    }

    fn fittest(&self) -> usize {
        (0..self.fitness.len()).max_by(|&a, &b| self.fitness[a].total_cmp(&self.fitness[b])).unwrap_or(0)
    }

    fn score(&mut self, problem: &Problem, penalty: f64, host: &mut Host) -> Result<(), Stop> {
        host.min_rates(&self.layouts, &mut self.fitness)?;
        for (fitness, layout) in self.fitness.iter_mut().zip(self.layouts.chunks(2 * problem.antennas())) {
            *fitness -= penalty * close_pairs(layout, problem.min_spacing()) as f64;
        }
        Ok(())
    }
}

fn close_pairs(layout: &[f64], min_spacing: f64) -> usize {
    let positions = layout.as_chunks::<2>().0;
    let limit = (min_spacing - fasopt_model::TOLERANCE).max(0.0).powi(2);
    let close_to = |(index, a): (usize, &[f64; 2])| {
        positions[..index].iter().filter(|b| (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2) < limit).count()
    };
    positions.iter().enumerate().map(close_to).sum()
}

/// Evolves one population until it stops improving.
fn evolve(problem: &Problem, breeder: &mut Breeder, member: Option<&[f64]>, host: &mut Host) -> Result<(), Stop> {
    let (size, length) = (problem.integer("population") as usize, 2 * problem.antennas());
    let patience = problem.integer("patience");
    // A penalty above every rate ranks each feasible layout over each infeasible one.
    let penalty = problem.real("penalty").max(problem.upper_bound());
    let new_population = || Population { layouts: vec![0.0; size * length], fitness: vec![0.0; size] };
    let (mut parents, mut children) = (new_population(), new_population());

    let arrays = (problem.real("uniform_arrays") * size as f64).ceil() as usize;
    for (index, layout) in parents.layouts.chunks_mut(length).enumerate() {
        match member {
            Some(member) if index == 0 => layout.copy_from_slice(member),
            _ if index < arrays => breeder.uniform_array(layout),
            _ => breeder.scatter(layout),
        }
        host.repair(layout);
        host.check_stop()?;
    }
    parents.score(problem, penalty, host)?;

    let (mut record, mut idle) = (f64::MIN, 0);
    for _ in 0..problem.integer("iterations") {
        let elite = parents.fittest();
        if parents.fitness[elite] - record > PROGRESS * record.abs() {
            (record, idle) = (parents.fitness[elite], 0);
        }
        idle += 1;
        if idle > patience {
            break;
        }
        children.layouts[..length].copy_from_slice(parents.layout(elite));
        for child in children.layouts.chunks_mut(length).skip(1) {
            breeder.breed(&parents, child);
            // On ports, a child is only worth what it is once it stands on them.
            if !problem.ports().is_empty() {
                host.repair(child);
                host.check_stop()?;
            }
        }
        children.score(problem, penalty, host)?;
        std::mem::swap(&mut parents, &mut children);
    }
    Ok(())
}
