//! Which antenna goes where.

use fasopt_model::Reach;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

fn points(count: usize, side: f64, random: &mut impl Rng) -> Vec<f64> {
    (0..2 * count).map(|_| random.random_range(0.0..side)).collect()
}

fn sorted(layout: &[f64]) -> Vec<[f64; 2]> {
    let mut places = layout.as_chunks().0.to_vec();
    places.sort_by(|a: &[f64; 2], b| a.partial_cmp(b).unwrap());
    places
}

/// The least travel of any order of the places from `first` on that keeps to the limits.
fn least_by_enumeration(reach: &Reach, places: &mut [[f64; 2]], first: usize) -> f64 {
    if first == places.len() {
        let is_allowed = reach.travel(places.as_flattened()).zip(&reach.limits).all(|(length, limit)| length <= *limit);
        return if is_allowed { reach.travel(places.as_flattened()).sum() } else { f64::INFINITY };
    }
    let with_first = |other| {
        places.swap(first, other);
        let least = least_by_enumeration(reach, places, first + 1);
        places.swap(first, other);
        least
    };
    (first..reach.limits.len()).map(with_first).fold(f64::INFINITY, f64::min)
}

#[test]
fn no_other_order_within_the_limits_travels_less() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for count in (1..=6).cycle().take(240) {
        let mut reach = Reach { from: points(count, 3.0, &mut random), limits: Vec::new() };
        let to = points(count, 3.0, &mut random);
        reach.limits = reach.travel(&to).map(|length| length * random.random_range(1.0..2.0)).collect();
        let chosen = reach.assign(&to, &|| true);
        assert_eq!(sorted(&chosen), sorted(&to));
        let least = least_by_enumeration(&reach, &mut sorted(&to), 0);
        assert!((reach.travel(&chosen).sum::<f64>() - least).abs() < 1e-9);
    }
}

#[test]
fn an_assignment_that_is_cut_short_lies_between_the_best_and_the_given_order() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    let reach = Reach { from: points(400, 1.0, &mut random), limits: vec![f64::INFINITY; 400] };
    let to = points(400, 20.0, &mut random);
    let [best, hurried] = [false, true].map(|must_stop| reach.assign(&to, &|| must_stop));
    assert_eq!(sorted(&hurried), sorted(&to));
    let travel = |layout| reach.travel(layout).sum::<f64>();
    assert!(travel(&best) < travel(&hurried) && travel(&hurried) < travel(&to));
}
