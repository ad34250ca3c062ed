//! The tabulated form of a density: ln(r·ν(r)) as a piecewise Chebyshev series in ln r.
//!
//! In these variables a power law is a straight line, and an absolute error in the table is a
//! relative error in ν, however far out in a tail.

/// The table covers jump sizes from 2^−OCTAVES to 2^OCTAVES. Power laws continue it.
pub const OCTAVES: i32 = 330;
pub const MAX_PIECES: usize = 2048;
pub const MAX_TERMS: usize = 25;

/// The height ln(r·ν(r)) under which a density counts as zero. It falls with r, because rare long
/// jumps still add to the mean.
pub fn floor(r: f64) -> f64 {
    -230.0 - libm::log(r).max(0.0)
}

/// A stretch of jump sizes on which the density is smooth, or zero if there are no terms.
#[derive(Debug, Clone, PartialEq)]
pub struct Piece {
    pub lo: f64,
    pub hi: f64,
    pub terms: Vec<f64>,
}

impl Piece {
    /// ln(hi/lo).
    pub fn width(&self) -> f64 {
        libm::log1p((self.hi - self.lo) / self.lo)
    }

    /// The jump size at the coordinate x, which runs from −1 to 1.
    pub fn size_at(&self, x: f64) -> f64 {
        self.lo + self.lo * libm::expm1(0.5 * (x + 1.0) * self.width())
    }

    /// ln(r·ν(r)) at r = `base` + `offset`. The sum is not rounded, which matters on a narrow piece.
    pub fn height(&self, base: f64, offset: f64) -> f64 {
        let Some((first, rest)) = self.terms.split_first() else {
            return f64::NEG_INFINITY;
        };
        let x = 2.0 * libm::log1p((base - self.lo + offset) / self.lo) / self.width() - 1.0;
        let (mut near, mut far) = (0.0, 0.0);
        for term in rest.iter().rev() {
            (near, far) = (term + 2.0 * x * near - far, near);
        }
        first + x * near - far
    }

    /// The height and its first two derivatives in ln r, at the end x = ±1.
    pub fn jet(&self, x: f64) -> [f64; 3] {
        let stretch = 2.0 * x / self.width();
        let mut jet = [0.0; 3];
        let mut sign = 1.0;
        for (n, term) in self.terms.iter().enumerate() {
            let square = (n * n) as f64;
            jet[0] += sign * term;
            jet[1] += sign * term * square * stretch;
            jet[2] += sign * term * square * (square - 1.0) / 3.0 * stretch * stretch;
            sign *= x;
        }
        jet
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct DensityTable {
    /// Adjoining pieces in ascending order, of which the first and the last are not zero.
    pub pieces: Vec<Piece>,
    /// The slope of the height below the first piece, if the density goes on there. Above −1.
    pub below: Option<f64>,
    /// The slope of the height above the last piece, if the density goes on there. Negative.
    pub above: Option<f64>,
}

/// A place where the density may not be smooth.
struct Joint {
    at: f64,
    /// Of the narrower piece there, or zero at an end of the support.
    width: f64,
    /// Whether the two sides differ by far more than noise.
    plain: bool,
}

impl DensityTable {
    fn height(&self, r: f64) -> f64 {
        match self
            .pieces
            .get(self.pieces.partition_point(|piece| piece.hi < r))
        {
            Some(piece) if piece.lo <= r => piece.height(r, 0.0),
            _ => f64::NEG_INFINITY,
        }
    }

    /// The sizes at which the density jumps, bends, starts or ends, in ascending order.
    pub fn breaks(&self) -> Vec<f64> {
        let joints: Vec<Joint> = (0..=self.pieces.len())
            .filter_map(|index| self.joint(index))
            .collect();
        // Pieces crowd towards a singular point, which lies by the narrowest of them.
        let yields = |joint: &Joint, other: &Joint| {
            let reach = if joint.plain {
                1e-9
            } else {
                (50.0 * joint.width).clamp(1e-6, 1e-3)
            };
            (other.width, other.at) < (joint.width, joint.at)
                && (other.at / joint.at - 1.0).abs() < reach
        };
        let breaks = joints
            .iter()
            .filter(|joint| !joints.iter().any(|other| yields(joint, other)));
        breaks.map(|joint| joint.at).collect()
    }

    /// The joint just before a piece, unless the density is smooth there.
    fn joint(&self, index: usize) -> Option<Joint> {
        let live = |index: usize| self.pieces.get(index).filter(|p| !p.terms.is_empty());
        let end = |at: f64, height: f64| {
            (height > floor(at) + 60.0).then_some(Joint {
                at,
                width: 0.0,
                plain: true,
            })
        };
        match (live(index.wrapping_sub(1)), live(index)) {
            (Some(left), Some(right)) => {
                let width = left.width().min(right.width());
                let (before, after) = (left.jet(1.0), right.jet(-1.0));
                let weights = [1.0, 1e-3 * width, 1e-5 * width * width];
                let gaps =
                    (0..3).map(|order| (before[order] - after[order]).abs() * weights[order]);
                let mismatch = gaps.fold(0.0, f64::max) / (1e-9 + 1e-13 / width);
                let narrowest = right.width() < left.width().min(1e-4)
                    && live(index + 1).is_some_and(|next| right.width() <= next.width());
                (mismatch > 1.0 || narrowest).then_some(Joint {
                    at: right.lo,
                    width,
                    plain: mismatch > 1e3,
                })
            }
            (None, Some(right)) if index > 0 || self.below.is_none() => {
                end(right.lo, right.jet(-1.0)[0])
            }
            (Some(left), None) if index < self.pieces.len() || self.above.is_none() => {
                end(left.hi, left.jet(1.0)[0])
            }
            _ => None,
        }
    }

    /// The sizes at which the density has a sharp smooth peak, which acts much like an atom.
    pub fn peaks(&self) -> Vec<f64> {
        let live = self.pieces.iter().filter(|piece| !piece.terms.is_empty());
        let samples: Vec<(f64, f64)> = live
            .flat_map(|piece| {
                (0..16).map(move |step| {
                    let r = piece.size_at((f64::from(step) - 7.5) / 8.0);
                    (r, piece.height(r, 0.0))
                })
            })
            .collect();
        let sharp =
            |(r, height): (f64, f64)| height > self.height(r * 1.5).max(self.height(r / 1.5)) + 0.3;
        samples
            .windows(3)
            .filter(|w| w[1].1 > w[0].1 && w[1].1 >= w[2].1 && sharp(w[1]))
            .map(|w| w[1].0)
            .collect()
    }
}
