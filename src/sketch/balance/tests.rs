use super::pivotal::{Undecided, meet};
use super::shares::{Claim, round_systematically, sum, water_fill};
use crate::key::hash::{derive, uniform};

fn shares(claims: &[Claim], budget: f64) -> Vec<f64> {
    let scale = water_fill(claims, budget).unwrap();
    let share = |claim: &Claim| scale.times(claim.priority).min(claim.cap);
    claims.iter().map(share).collect()
}

fn claims(pairs: &[(f64, f64)]) -> Vec<Claim> {
    let claim = |&(priority, cap): &(f64, f64)| Claim { priority, cap };
    pairs.iter().map(claim).collect()
}

#[test]
fn what_a_claim_cannot_take_goes_to_the_others() {
    let claims = claims(&[
        (1.0, 2.0),
        (1.0, 9.0),
        (1.0, 100.0),
        (2.0, 100.0),
        (0.0, 5.0),
    ]);
    assert_eq!(shares(&claims, 41.0), [2.0, 9.0, 10.0, 20.0, 0.0]);
    assert_eq!(shares(&claims, 0.0), [0.0; 5]);
    assert_eq!(shares(&claims, 1e9), [2.0, 9.0, 100.0, 100.0, 0.0]);
}

#[test]
fn priorities_may_span_the_range_of_floats() {
    let claims = claims(&[(1e308, 1.0), (1e308, 1.0), (1e-300, 50.0), (3e-300, 50.0)]);
    let found = shares(&claims, 10.0);
    for (found, expected) in found.iter().zip([1.0, 1.0, 2.0, 6.0]) {
        assert!((found - expected).abs() < 1e-12, "{found} for {expected}");
    }
}

#[test]
fn rounding_keeps_the_sum_at_every_offset_and_each_mean() {
    let steps = 1000;
    for seed in 0..50 {
        let random = |index: u64| uniform(derive(seed, index));
        let pairs: Vec<_> = (0..30).map(|key| (random(key), 4.0)).collect();
        let shares = shares(&claims(&pairs), 70.0);
        let round = |offset| round_systematically(shares.iter().copied(), offset);
        for extreme in [f64::MIN_POSITIVE, 1f64.next_down()] {
            assert_eq!(round(extreme).sum::<u64>(), 70);
        }
        let mut means = vec![0.0; shares.len()];
        for step in 0..steps {
            let quotas: Vec<u64> = round((f64::from(step) + 0.5) / f64::from(steps)).collect();
            assert_eq!(quotas.iter().sum::<u64>(), 70);
            for (key, quota) in quotas.into_iter().enumerate() {
                assert!((quota as f64 - shares[key]).abs() < 1.0);
                means[key] += quota as f64 / f64::from(steps);
            }
        }
        for (mean, share) in means.iter().zip(&shares) {
            assert!((mean - share).abs() <= 1.01 / f64::from(steps));
        }
    }
}

#[test]
fn a_meeting_loses_no_mass_and_keeps_each_mean() {
    let steps = 1000;
    for seed in 0..200 {
        let row = |position: u64| {
            let size = 1.0 + 3.0 * uniform(derive(seed, 2 * position));
            Undecided {
                position,
                represents: 1.0,
                size,
                mass: size * uniform(derive(seed, 2 * position + 1)),
            }
        };
        let mut means = [0.0; 2];
        for step in 0..steps {
            let mut held = Some(row(0));
            let kept = meet(
                &mut held,
                row(1),
                (f64::from(step) + 0.5) / f64::from(steps),
            );
            let mut masses = [0.0; 2];
            if let Some(kept) = kept {
                masses[kept.position as usize] = kept.size;
            }
            if let Some(held) = held {
                assert!(0.0 < held.mass && held.mass < held.size);
                masses[held.position as usize] = held.mass;
            }
            assert!((sum(masses.into_iter()) - row(0).mass - row(1).mass).abs() < 1e-12);
            for (mean, mass) in means.iter_mut().zip(masses) {
                *mean += mass / f64::from(steps);
            }
        }
        for (position, mean) in (0..).zip(means) {
            assert!((mean - row(position).mass).abs() < 4.0 / f64::from(steps));
        }
    }
}
