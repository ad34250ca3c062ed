//! Rewrites an expression as a killing rate and an [`Exponent`].
//!
//! Killing inside a composition is moved out by algebra, never by subtracting f(kill) from
//! f(kill + x), which would lose the small values of x that long jumps depend on.

use std::sync::Arc;

use super::exponent::{Exponent, Leaf, Term};
use crate::base::error::Result;
use crate::refuse;
use crate::weight::spec::Spec;

/// The most elementary functions in one evaluation. Compositions of sums multiply out.
const MAX_COST: u64 = 20_000;

pub fn normalise(spec: &Spec) -> Result<(f64, Exponent)> {
    let z = Argument {
        kill: 0.0,
        rest: Arc::new(Exponent::new(1.0, Vec::new())),
    };
    let result = apply(spec, &z)?;
    Ok((result.kill, Arc::unwrap_or_clone(result.rest)))
}

/// The function kill + rest(z).
struct Argument {
    kill: f64,
    rest: Arc<Exponent>,
}

fn apply(spec: &Spec, argument: &Argument) -> Result<Argument> {
    let mut sum = Expansion::default();
    sum.add(spec, 1.0, argument)?;
    let in_range = |term: &Term| term.rate.is_finite() && term.scale.is_normal();
    if !(sum.kill + sum.drift).is_finite() || !sum.terms.iter().all(in_range) {
        refuse!("the constants of this weight function multiply beyond the range of a float");
    }
    Ok(Argument {
        kill: sum.kill,
        rest: Arc::new(Exponent::new(sum.drift, sum.terms)),
    })
}

#[derive(Default)]
struct Expansion {
    kill: f64,
    drift: f64,
    terms: Vec<Term>,
    cost: u64,
}

impl Expansion {
    /// Adds rate·spec(argument).
    fn add(&mut self, spec: &Spec, rate: f64, argument: &Argument) -> Result<()> {
        let kill = argument.kill;
        match spec {
            Spec::Distinct => self.kill += rate,
            Spec::Linear => {
                self.kill += rate * kill;
                self.drift += rate * argument.rest.drift;
                for term in &argument.rest.terms {
                    let rate = rate * term.rate;
                    self.push(Term {
                        rate,
                        ..term.clone()
                    })?;
                }
            }
            &Spec::Power(p) if kill == 0.0 => self.leaf(rate, 1.0, Leaf::Power(p), argument)?,
            &Spec::Power(p) => {
                let rate = rate * libm::pow(kill, p);
                self.kill += rate;
                self.leaf(rate, 1.0 / kill, Leaf::Tempered(p), argument)?;
            }
            Spec::Log { scale } => {
                self.kill += rate * libm::log1p(kill / scale);
                self.leaf(rate, 1.0 / (scale + kill), Leaf::Log, argument)?;
            }
            &Spec::SoftCap { tau } => {
                self.kill -= rate * libm::expm1(-tau * kill);
                self.leaf(rate * libm::exp(-tau * kill), tau, Leaf::Atom, argument)?;
            }
            Spec::Scaled(factor, inner) => self.add(inner, rate * factor, argument)?,
            Spec::Sum(terms) => {
                for term in terms {
                    self.add(term, rate, argument)?;
                }
            }
            Spec::Composed { outer, inner } => self.add(outer, rate, &apply(inner, argument)?)?,
            Spec::Levy {
                kill: constant,
                drift,
                jumps,
                density,
            } => {
                self.kill += rate * constant;
                self.add(&Spec::Linear, rate * drift, argument)?;
                for &(tau, weight) in jumps {
                    self.add(&Spec::SoftCap { tau }, rate * weight, argument)?;
                }
                if let Some(density) = density {
                    self.kill += rate * density.value(kill);
                    let measure = density.damped(kill)?;
                    let whole = measure.whole();
                    if !whole.is_empty() {
                        self.leaf(rate, 1.0, Leaf::Density(measure, whole), argument)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Adds rate·leaf(scale·argument.rest).
    fn leaf(
        &mut self,
        mut rate: f64,
        mut scale: f64,
        leaf: Leaf,
        argument: &Argument,
    ) -> Result<()> {
        let rest = &argument.rest;
        let inner = (!rest.terms.is_empty()).then(|| Arc::clone(rest));
        if inner.is_none() {
            match leaf {
                _ if rest.drift == 0.0 => return Ok(()),
                Leaf::Power(p) => rate *= libm::pow(rest.drift, p),
                _ => scale *= rest.drift,
            }
        }
        self.push(Term {
            rate,
            scale,
            leaf,
            inner,
        })
    }

    fn push(&mut self, term: Term) -> Result<()> {
        if term.rate == 0.0 {
            return Ok(());
        }
        self.cost += term.cost();
        if self.cost > MAX_COST {
            refuse!(
                "this weight function has more than {MAX_COST} terms once it is multiplied out"
            );
        }
        let twin = |other: &&mut Term| other.is_atom() && other.scale == term.scale;
        match self.terms.iter_mut().filter(|_| term.is_atom()).find(twin) {
            Some(twin) => twin.rate += term.rate,
            None => self.terms.push(term),
        }
        Ok(())
    }
}
