//! The probabilities of a Poisson count, as pairs (count, probability) in ascending order.
//!
//! Each list leaves out less than `loss` of the mass. Its terms come from their ratios to the most
//! likely one, and are scaled to add up to 1.

use super::gamma::excess_over_log;

/// Roughly how many counts matter: those within five standard deviations of the mean.
pub fn length(mean: f64) -> f64 {
    10.0 * mean.sqrt()
}

/// Every count that matters.
pub fn masses(mean: f64, loss: f64) -> Vec<(f64, f64)> {
    // Among the least subnormal numbers, a product can round back to its factor for ever.
    let least = (0.25 * loss).max(1e-312);
    let mut masses = Vec::new();
    let (mut count, mut weight) = (mean.floor(), 1.0);
    while count > 0.0 && weight > least {
        weight *= count / mean;
        count -= 1.0;
        masses.push((count, weight));
    }
    masses.reverse();
    let (mut count, mut weight) = (mean.floor(), 1.0);
    while weight > least {
        masses.push((count, weight));
        count += 1.0;
        weight *= mean / count;
    }
    normalised(masses)
}

/// From this mean on, Stirling's series holds wherever a count has any probability.
pub const QUADRATURE_MEAN: f64 = 100.0;

/// A few dozen real "counts" that give the same mean as [`masses`] to any function that is smooth on
/// the scale of √mean: the trapezoidal rule, with its nodes shifted by `phase` steps.
pub fn quadrature(mean: f64, loss: f64, phase: f64) -> Vec<(f64, f64)> {
    // With steps of s standard deviations the error is about exp(−2π²/s²), here 1e-17.
    let step = 0.7 / mean.sqrt();
    let node = |k: i32| {
        let excess = (f64::from(k) + phase) * step;
        let n = mean * (1.0 + excess);
        let stirling = (1.0 - 1.0 / (30.0 * n * n)) / (12.0 * n);
        let deviance = n * excess_over_log(-excess / (1.0 + excess));
        (n, libm::exp(-deviance - stirling) / (1.0 + excess).sqrt())
    };
    let matters = |&(n, weight): &(f64, f64)| n >= 1.0 && weight > 0.25 * loss;
    let mut nodes: Vec<_> = (1..).map(|k| node(-k)).take_while(matters).collect();
    nodes.reverse();
    nodes.extend((0..).map(node).take_while(matters));
    normalised(nodes)
}

fn normalised(mut masses: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    let scale = 1.0 / masses.iter().map(|mass| mass.1).sum::<f64>();
    masses.iter_mut().for_each(|mass| mass.1 *= scale);
    masses
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_lists_give_the_generating_function() {
        for mean in [QUADRATURE_MEAN, 1234.5, 3e7] {
            let z = 2.0 / libm::sqrt(mean);
            let exact = libm::exp(mean * (libm::expm1(z) - z));
            for list in [masses(mean, 1e-30), quadrature(mean, 1e-30, 0.3)] {
                let terms = list.iter().map(|(n, p)| p * libm::exp(z * (n - mean)));
                assert!((terms.sum::<f64>() / exact - 1.0).abs() < 1e-11, "{mean}");
            }
        }
    }
}
