//! The one spelling of a weight function, which equality, the registry and the stored form use.
//!
//! A canonical `Spec` is a term, or a sum of unlike terms in the order of their stored bytes. A term
//! is a function or a multiple of one, other than 1. A function is a basic family, a Lévy triple
//! with a density or several parts, or a composition that has no closed form and nests to the right.

use super::encoding::{from_bytes, to_bytes};
use super::repr::Number;
use super::spec::{MAX_DEPTH, MAX_JUMPS, MAX_PARTS, Spec};
use super::value::value;
use crate::base::codec::{Reader, damaged};
use crate::base::error::Result;
use crate::refuse;

/// Checks `spec` and gives its canonical form.
pub fn canonical(spec: Spec) -> Result<Spec> {
    // Before it is simplified, an expression may hold two of the greatest size.
    check_size(&spec, 2 * MAX_DEPTH, &mut (4 * MAX_PARTS))?;
    let spec = simplify(spec)?;
    check_size(&spec, MAX_DEPTH, &mut { MAX_PARTS })?;
    Ok(spec)
}

/// Reads an expression and checks everything about it but the accuracy of its levels.
pub fn read_canonical(reader: &mut Reader) -> Result<Spec> {
    let start = reader.0;
    let spec = canonical(from_bytes(reader)?).map_err(damaged)?;
    if to_bytes(&spec) != start[..start.len() - reader.0.len()] {
        return Err(damaged("a weight function is not in its canonical form"));
    }
    Ok(spec)
}

/// Writes a canonical `spec` as a factor times a function that its multiples have in common.
pub fn split_factor(spec: &Spec) -> (f64, Spec) {
    match spec {
        Spec::Scaled(factor, function) => (*factor, (**function).clone()),
        Spec::Sum(_) => {
            let terms = terms(spec.clone());
            let greatest = terms
                .iter()
                .fold(0.0, |greatest, term| term.0.max(greatest));
            sum(terms
                .into_iter()
                .map(|(c, function)| (c / greatest, function))
                .collect())
            .map_or_else(|_| (1.0, spec.clone()), |function| (greatest, function))
        }
        _ => (1.0, spec.clone()),
    }
}

fn check_size(spec: &Spec, depth: usize, parts: &mut usize) -> Result<()> {
    if depth == 0 {
        refuse!("a weight function may be nested at most {MAX_DEPTH} deep");
    }
    if *parts == 0 {
        refuse!("a weight function may have at most {MAX_PARTS} parts");
    }
    *parts -= 1;
    let mut check = |part| check_size(part, depth - 1, parts);
    match spec {
        Spec::Scaled(_, function) => check(function),
        Spec::Sum(terms) => terms.iter().try_for_each(check),
        Spec::Composed { outer, inner } => check(outer).and_then(|()| check(inner)),
        Spec::Levy { jumps, .. } if jumps.len() > MAX_JUMPS => {
            refuse!("Levy takes at most {MAX_JUMPS} jump sizes; describe more with a density")
        }
        _ => Ok(()),
    }
}

/// `x`, if it can be the parameter called `name`.
pub fn positive(name: &str, x: f64) -> Result<f64> {
    if !(x > 0.0 && x.is_finite()) {
        refuse!("{name} must be positive and finite, not {}", Number(x));
    }
    if !x.is_normal() {
        refuse!("{name} must be at least 2.3e-308, not {}", Number(x));
    }
    Ok(x)
}

fn zero_or_positive(name: &str, x: f64) -> Result<f64> {
    if x == 0.0 {
        return Ok(0.0);
    }
    if !(x > 0.0 && x.is_finite()) {
        refuse!("{name} must be finite and not negative, not {}", Number(x));
    }
    positive(name, x)
}

fn simplify(spec: Spec) -> Result<Spec> {
    match spec {
        Spec::Distinct | Spec::Power(0.0) => Ok(Spec::Distinct),
        Spec::Linear | Spec::Power(1.0) => Ok(Spec::Linear),
        Spec::Power(0.0..1.0) => Ok(spec),
        Spec::Power(p) => refuse!(
            "Power needs 0 <= p <= 1, not {}. Exact one-pass sampling covers the Laplace exponents \
             of non-negative Levy processes, which all rise and are concave. Use Linear(), the \
             steepest of them; to estimate a sum of other powers, sample with it and call \
             sample.recount()",
            Number(p)
        ),
        Spec::Log { scale } => positive("scale", scale).map(|_| spec),
        Spec::SoftCap { tau } => positive("tau", tau).map(|_| spec),
        Spec::Scaled(c, function) => scaled(c, simplify(*function)?),
        Spec::Sum(parts) => {
            let parts: Result<Vec<Spec>> = parts.into_iter().map(simplify).collect();
            sum(parts?.into_iter().flat_map(terms).collect())
        }
        Spec::Composed { outer, inner } => composed(simplify(*outer)?, simplify(*inner)?),
        Spec::Levy {
            kill,
            drift,
            jumps,
            density,
        } => {
            let kill = zero_or_positive("kill", kill)?;
            let drift = zero_or_positive("drift", drift)?;
            let jumps = distinct_jumps(jumps)?;
            match (kill > 0.0, drift > 0.0, &jumps[..], &density) {
                (false, false, [], None) => {
                    refuse!("Levy needs a kill, a drift, jumps or a density that is not zero")
                }
                (true, false, [], None) => scaled(kill, Spec::Distinct),
                (false, true, [], None) => scaled(drift, Spec::Linear),
                (false, false, &[(tau, rate)], None) => scaled(rate, Spec::SoftCap { tau }),
                _ => Ok(Spec::Levy {
                    kill,
                    drift,
                    jumps,
                    density,
                }),
            }
        }
    }
}

/// The jumps of positive rate, each size once, in ascending order.
fn distinct_jumps(mut jumps: Vec<(f64, f64)>) -> Result<Vec<(f64, f64)>> {
    jumps.sort_by(|x, y| x.0.total_cmp(&y.0).then(x.1.total_cmp(&y.1)));
    let mut distinct: Vec<(f64, f64)> = Vec::with_capacity(jumps.len());
    for (size, rate) in jumps {
        positive("a jump size", size)?;
        zero_or_positive("a jump rate", rate)?;
        match distinct.last_mut() {
            Some(last) if last.0 == size => last.1 = positive("a jump rate", last.1 + rate)?,
            _ if rate > 0.0 => distinct.push((size, rate)),
            _ => {}
        }
    }
    Ok(distinct)
}

/// A canonical `spec` as (multiple, function) pairs.
fn terms(spec: Spec) -> Vec<(f64, Spec)> {
    match spec {
        Spec::Sum(parts) => parts.into_iter().flat_map(terms).collect(),
        Spec::Scaled(c, function) => vec![(c, *function)],
        function => vec![(1.0, function)],
    }
}

fn sum(mut terms: Vec<(f64, Spec)>) -> Result<Spec> {
    // Like terms are added in ascending order, so that rounding does not depend on how they came.
    terms.sort_by_cached_key(|(c, function)| (to_bytes(function), c.to_bits()));
    terms.dedup_by(|next, kept| {
        let like = next.1 == kept.1;
        if like {
            kept.0 += next.0;
        }
        like
    });
    let mut parts = Vec::with_capacity(terms.len());
    for (c, function) in terms {
        parts.push(match positive("a multiple", c)? {
            1.0 => function,
            c => Spec::Scaled(c, Box::new(function)),
        });
    }
    match parts.len() {
        0 => refuse!("a sum of weight functions needs at least one term"),
        1 => Ok(parts.remove(0)),
        _ => Ok(Spec::Sum(parts)),
    }
}

fn scaled(c: f64, spec: Spec) -> Result<Spec> {
    positive("a multiple", c)?;
    sum(terms(spec)
        .into_iter()
        .map(|(d, function)| (c * d, function))
        .collect())
}

/// outer(inner(z)), of two canonical parts.
fn composed(outer: Spec, inner: Spec) -> Result<Spec> {
    use Spec::{Composed, Distinct, Linear, Log, Power, Scaled, SoftCap};
    match (outer, inner) {
        (Linear, only) | (only, Linear) => Ok(only),
        (Distinct, _) => Ok(Distinct),
        (Scaled(c, outer), inner) => scaled(c, composed(*outer, inner)?),
        (
            Composed {
                outer,
                inner: middle,
            },
            inner,
        ) => composed(*outer, composed(*middle, inner)?),
        (outer, Distinct) => scaled(value(&outer, 1.0, 1.0), Distinct),
        (outer, Scaled(c, inner)) if *inner == Distinct => scaled(value(&outer, 1.0, c), Distinct),
        (Power(p), Power(q)) => simplify(Power(p * q)),
        (Power(p), Composed { outer, inner }) if matches!(*outer, Power(_)) => {
            composed(composed(Power(p), *outer)?, *inner)
        }
        (Power(p), Scaled(c, inner)) => {
            scaled(value(&Power(p), 1.0, c), composed(Power(p), *inner)?)
        }
        (Log { scale }, Scaled(c, inner)) => composed(simplify(Log { scale: scale / c })?, *inner),
        (SoftCap { tau }, Scaled(c, inner)) => {
            composed(simplify(SoftCap { tau: tau * c })?, *inner)
        }
        (Spec::Sum(parts), Scaled(c, inner)) if *inner == Linear => {
            let stretch = |part| composed(part, Scaled(c, Box::new(Linear)));
            let parts: Result<Vec<Spec>> = parts.into_iter().map(stretch).collect();
            sum(parts?.into_iter().flat_map(terms).collect())
        }
        (
            Spec::Levy {
                kill,
                drift,
                jumps,
                density: None,
            },
            Scaled(c, inner),
        ) if *inner == Linear => {
            let drift = if drift > 0.0 {
                positive("drift", c * drift)?
            } else {
                0.0
            };
            let jumps = jumps
                .into_iter()
                .map(|(size, rate)| (c * size, rate))
                .collect();
            simplify(Spec::Levy {
                kill,
                drift,
                jumps,
                density: None,
            })
        }
        (outer, inner) => Ok(Composed {
            outer: Box::new(outer),
            inner: Box::new(inner),
        }),
    }
}
