//! The spread array.

mod scenarios;

use std::f64::consts::TAU;

use fasopt_model::{PackingError, Scenario, Space, fixed_array, spread_array};
use num_complex::Complex64;
use proptest::prelude::*;
use scenarios::{any_scenario, scattered, scenario, seeded};

fn spaced(antennas: usize, sides: [f64; 2], min_spacing: f64) -> Scenario {
    Scenario { min_spacing, ..scenario(antennas, sides, vec![]) }
}

/// The beam's highest value outside its main lobe, as a share of its peak, on a grid of directions.
fn highest_sidelobe(layout: &[f64], [width, height]: [f64; 2]) -> f64 {
    let positions = layout.as_chunks::<2>().0;
    let grid = (-60..=60).flat_map(|u| (0..=60).map(move |v| [f64::from(u) / 60.0, f64::from(v) / 60.0]));
    let beam = |[u, v]: [f64; 2]| {
        positions.iter().map(|[x, y]| Complex64::cis(TAU * (u * x + v * y))).sum::<Complex64>().norm()
    };
    let outside = grid.filter(|[u, v]| (u * width).hypot(v * height) > 1.0);
    outside.map(beam).fold(0.0, f64::max) / positions.len() as f64
}

#[test]
fn it_is_feasible_at_the_extremes() {
    let cases = [
        spaced(3, [0.0, 0.0], 0.0),
        spaced(9, [6.0, 6.0], 0.0),
        spaced(9, [1.0, 1.0], 0.5),
        spaced(13, [1.0, 1.0], 0.364),
        spaced(13, [0.0, 6.0], 0.5),
        spaced(11, [1e5, 0.0], 1e4),
        spaced(1000, [15.0, 15.0], 0.5),
        spaced(2048, [24.0, 24.0], 0.5),
        spaced(2048, [1100.0, 0.0], 0.5),
        spaced(2048, [1e5, 1e5], 0.5),
    ];
    for case in cases {
        assert!(Space::of(&case).contains(&spread_array(&case).unwrap()), "{case:?}");
    }
}

#[test]
fn one_antenna_stands_at_the_centre_and_too_many_are_refused() {
    assert_eq!(spread_array(&spaced(1, [6.0, 6.0], 0.5)).unwrap(), [0.0, 0.0]);
    assert_eq!(spread_array(&spaced(10, [1.0, 1.0], 0.5)), Err(PackingError::Impossible(9)));
}

#[test]
fn each_quarter_of_the_region_has_its_share() {
    for (antennas, sides) in [(9, [6.0, 6.0]), (16, [6.0, 6.0]), (64, [40.0, 3.0]), (500, [30.0, 30.0])] {
        let mut counts = [0; 4];
        for [x, y] in spread_array(&spaced(antennas, sides, 0.0)).unwrap().as_chunks().0 {
            counts[usize::from(*x > 0.0) + 2 * usize::from(*y > 0.0)] += 1;
        }
        assert!(counts.iter().all(|count| (antennas / 8..=antennas / 2).contains(count)), "{counts:?}");
    }
}

#[test]
fn its_highest_sidelobe_is_below_that_of_most_random_layouts() {
    // A grid of any of these sizes has grating lobes as high as its peak.
    for (antennas, sides) in [(7, [6.0, 6.0]), (9, [6.0, 6.0]), (9, [12.0, 0.0]), (16, [4.0, 4.0]), (64, [12.0, 12.0])]
    {
        let case = spaced(antennas, sides, 0.5);
        let own = highest_sidelobe(&spread_array(&case).unwrap(), sides);
        let draws = scattered(&case, 21, 1);
        let others: Vec<_> = draws.chunks(2 * antennas).map(|layout| highest_sidelobe(layout, sides)).collect();
        let better = others.iter().filter(|&&other| other < own).count();
        assert!(better <= 10, "{antennas} in {sides:?}: {own} against {others:?}");
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn it_reaches_every_side_and_ignores_the_users(case in any_scenario(2..=12, 1..=3, 6.0)) {
        prop_assume!(fixed_array(&case).is_ok());
        let sides = [case.region.width, case.region.height];
        let layout = spread_array(&case).unwrap();
        prop_assert!(Space::of(&case).contains(&layout));
        for (axis, side) in sides.into_iter().enumerate() {
            let is_reached = |edge: f64| layout[axis..].iter().step_by(2).any(|value| (value - edge).abs() < 1e-9);
            prop_assert!(is_reached(-side / 2.0) && is_reached(side / 2.0));
        }
        prop_assert_eq!(layout, spread_array(&spaced(case.antennas, sides, case.min_spacing)).unwrap());
    }
}
