//! Times the kernel on one thread and prints JSON. `scripts/kernel-speed` runs it.

use std::f64::consts::PI;
use std::hint::black_box;
use std::time::{Duration, Instant};

use fasopt_model::{Kernel, RateModel, Region, Scenario, Space, User, VectorPath};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const LAYOUTS: usize = 64;

/// Nanoseconds a layout, in the fastest of several rounds of `pass` over all the layouts.
fn time(mut pass: impl FnMut()) -> f64 {
    let round = |_| {
        let (start, mut passes) = (Instant::now(), 0);
        while start.elapsed() < Duration::from_millis(20) {
            pass();
            passes += 1;
        }
        start.elapsed().as_secs_f64() * 1e9 / (passes * LAYOUTS) as f64
    };
    (0..10).map(round).fold(f64::INFINITY, f64::min)
}

fn measure(antennas: usize, users: usize) -> serde_json::Value {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let user = |_| User {
        direction: User::direction_of(random.random_range(0.0..PI), random.random_range(0.0..PI)),
        snr: 3e4,
        rician_factor: 6.0,
    };
    let scenario = Scenario {
        antennas,
        region: Region { width: 6.0, height: 6.0 },
        min_spacing: 0.5,
        coherence_symbols: 196,
        pilot_symbols: users as u32,
        users: (0..users).map(user).collect(),
    };
    let mut kernel = Kernel::new(&RateModel::new(&scenario));
    let mut layouts = vec![0.0; LAYOUTS * 2 * antennas];
    layouts.chunks_mut(2 * antennas).for_each(|layout| Space::of(&scenario).scatter(layout, &mut random));
    let (mut rates, mut gradient) = ([0.0; LAYOUTS], vec![0.0; 2 * antennas]);
    let each = || layouts.chunks(2 * antennas);
    serde_json::json!({
        "antennas": antennas,
        "users": users,
        "path": VectorPath::fastest().name(),
        "ns_per_layout": time(|| kernel.values(black_box(&layouts), black_box(&mut rates))),
        "ns_single": time(|| each().for_each(|layout| _ = black_box(kernel.value(layout)))),
        "ns_with_gradient": time(|| {
            each().for_each(|layout| _ = black_box(kernel.soft_min(layout, 100.0, Some(&mut gradient))));
        }),
    })
}

fn main() {
    let rows = [(9, 5), (16, 12), (64, 32)].map(|(antennas, users)| measure(antennas, users));
    println!("{}", serde_json::Value::from(rows.to_vec()));
}
