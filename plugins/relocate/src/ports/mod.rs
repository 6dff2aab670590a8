//! The search on ports.
//!
//! Where each pair of antennas adds its own term to the interference, a tabu search reads those
//! from a table (`tabu`). Other objectives are annealed on the host's scores (`anneal`). Fine ports
//! are nearly a continuum, so there a free search finds the place to start from.

mod anneal;
mod occupancy;
mod shortlist;
mod sites;
mod table;
mod tabu;
mod verdict;

use fasopt_plugin::{Host, Problem, Stop};
use fearless_simd::Simd;
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use sites::Sites;
use table::Table;

/// Ports that are closer than this many wavelengths are fine, to the tabu search and to annealing.
const FINE_FOR_TABU: f64 = 0.15;
const FINE_FOR_ANNEALING: f64 = 0.3;
/// The share of the budget for the free search, on fine ports and on others before annealing.
const FREE_SHARES: [f64; 2] = [0.5, 0.1];

/// `search_freely` takes a share of the budget, and returns the best layout on ports that it met.
pub(crate) fn search<S: Simd>(
    simd: S,
    problem: &Problem,
    host: &mut Host,
    search_freely: impl Fn(&mut Host, f64) -> Result<Option<Vec<f64>>, Stop>,
) -> Result<(), Stop> {
    host.min_rate(problem.start())?;
    let sites = Sites::new::<S>(problem);
    let has_table = Table::<S>::is_possible(problem, &sites);
    let is_fine = sites.typical_gap < if has_table { FINE_FOR_TABU } else { FINE_FOR_ANNEALING };
    let found = match (is_fine, has_table) {
        (true, _) => search_freely(host, FREE_SHARES[0])?,
        (false, false) => search_freely(host, FREE_SHARES[1])?,
        (false, true) => None,
    };
    let random = Xoshiro256PlusPlus::seed_from_u64(problem.seed());
    let start = sites.of_layout(found.as_deref().unwrap_or(problem.start()));
    if has_table {
        let table = Table::new(simd, problem, &sites, host)?;
        tabu::search(simd, problem, &sites, table, tabu::Start { sites: start, is_good: found.is_some() }, random, host)
    } else {
        anneal::search(problem, &sites, start, random, host)
    }
}
