//! A weight function as the Python expression that builds it.
//!
//! A tabulated density is spelt out in full, so that the text evaluates back. The alternate form
//! `{:#}` abbreviates it, for messages.

use std::fmt::{self, Display, Formatter};

use super::density::Density;
use super::spec::Spec;
use crate::base::codec::Writer;

/// A number in the shortest Python spelling that reads back exactly.
pub struct Number(pub f64);

impl Display for Number {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self.0.abs() {
            size if size.is_nan() => f.write_str("nan"),
            0.0 | 1e-4..1e15 => write!(f, "{}", self.0),
            _ => write!(f, "{:e}", self.0),
        }
    }
}

impl Spec {
    /// T, if this is T·(1 − exp(−z/T)).
    pub fn cap(&self) -> Option<f64> {
        match self {
            Spec::Scaled(c, function) if **function == (Spec::SoftCap { tau: 1.0 / c }) => Some(*c),
            _ => None,
        }
    }
}

impl Display for Spec {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Spec::Distinct => f.write_str("Distinct()"),
            Spec::Linear => f.write_str("Linear()"),
            Spec::Power(0.5) => f.write_str("Sqrt()"),
            Spec::Power(p) => write!(f, "Power({})", Number(*p)),
            Spec::Log { scale: 1.0 } => f.write_str("Log()"),
            Spec::Log { scale } => write!(f, "Log(scale={})", Number(*scale)),
            Spec::SoftCap { tau } => write!(f, "SoftCap(tau={})", Number(*tau)),
            Spec::Scaled(c, _) if self.cap().is_some() => write!(f, "SoftCap(cap={})", Number(*c)),
            Spec::Scaled(c, function) => {
                write!(f, "{} * ", Number(*c))?;
                function.fmt(f)
            }
            Spec::Sum(terms) => terms.iter().enumerate().try_for_each(|(index, term)| {
                f.write_str(if index > 0 { " + " } else { "" })?;
                term.fmt(f)
            }),
            Spec::Composed { outer, inner } => {
                let is_sum = matches!(**outer, Spec::Sum(_));
                f.write_str(if is_sum { "(" } else { "" })?;
                outer.fmt(f)?;
                f.write_str(if is_sum { ").of(" } else { ".of(" })?;
                inner.fmt(f)?;
                f.write_str(")")
            }
            Spec::Levy {
                kill,
                drift,
                jumps,
                density,
            } => {
                let mut arguments = Vec::new();
                for (name, x) in [("kill", *kill), ("drift", *drift)] {
                    if x > 0.0 {
                        arguments.push(format!("{name}={}", Number(x)));
                    }
                }
                if !jumps.is_empty() {
                    let pair = |&(size, rate)| format!("{}: {}", Number(size), Number(rate));
                    let pairs: Vec<String> = jumps.iter().map(pair).collect();
                    arguments.push(format!("jumps={{{}}}", pairs.join(", ")));
                }
                if let Some(density) = density {
                    arguments.push(format!("density={}", table(density, f.alternate())));
                }
                write!(f, "Levy({})", arguments.join(", "))
            }
        }
    }
}

fn table(density: &Density, abbreviated: bool) -> String {
    let mut writer = Writer::default();
    density.encode(&mut writer);
    if abbreviated {
        return format!("<table {:08x}>", crc32fast::hash(&writer.0));
    }
    let digits: String = writer.0.iter().map(|byte| format!("{byte:02x}")).collect();
    format!("bytes.fromhex('{digits}')")
}
