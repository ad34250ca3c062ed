//! Fits a table to a density: bisect until every piece is smooth, then join what can be joined.

use std::f64::consts::PI;

use super::survey::{Callable, Survey, too_rough};
use super::table::{DensityTable, MAX_PIECES, MAX_TERMS, Piece, floor};
use crate::base::error::Error;
use crate::refuse;

const DEGREE: usize = MAX_TERMS - 1;
/// The error of a piece, in the logarithm of the density.
const TOLERANCE: f64 = 1e-11;

/// A piece of this relative width that is still not smooth holds a jump.
const SLIVER: f64 = 1.0 / (1u64 << 36) as f64;

pub fn fit<E: From<Error>>(density: Callable<E>) -> Result<DensityTable, E> {
    let mut fitter = Fitter {
        survey: Survey::new(density)?,
        cosines: std::array::from_fn(|k| libm::cos(PI * k as f64 / DEGREE as f64)),
        pieces: Vec::new(),
        joined: Vec::new(),
    };
    let points = &fitter.survey.points;
    let (lo, hi) = (points[0].0, points[points.len() - 1].0);
    let below = power_law(points.iter(), -1.0)?;
    let above = power_law(points.iter().rev(), 0.0)?;
    fitter.cover(lo, 1.0)?;
    fitter.cover(1.0, hi)?;

    let mut pieces = fitter.pieces;
    let below = below.filter(|_| !pieces[0].terms.is_empty());
    let above = above.filter(|_| !pieces[pieces.len() - 1].terms.is_empty());
    pieces.retain(|piece| !piece.terms.is_empty() || (piece.lo > lo && piece.hi < hi));
    if pieces.is_empty() {
        let fault = "the density is zero wherever it was evaluated; give a support narrower than 0.3% of \
             its position as an entry of `jumps`";
        return Err(Error::Value(fault.into()).into());
    }
    Ok(DensityTable {
        pieces,
        below,
        above,
    })
}

/// The slope that continues the table past one end, given the points from that end inwards and the
/// slope at which the measure stops being integrable there.
fn power_law<'a>(
    points: impl Iterator<Item = &'a (f64, f64)>,
    limit: f64,
) -> Result<Option<f64>, Error> {
    let ends: Vec<_> = points.step_by(8).take(3).collect();
    let &[end, near, far] = ends.as_slice() else {
        return Ok(None);
    };
    if end.1 < floor(end.0) {
        return Ok(None);
    }
    let slope = |p: &(f64, f64), q: &(f64, f64)| (p.1 - q.1) / libm::log(p.0 / q.0);
    let (outer, inner) = (slope(end, near), slope(near, far));
    let (margin, place, rule) = if end.0 < 1.0 {
        (outer - limit, "near 0", "r * density(r)")
    } else {
        (limit - outer, "at infinity", "density(r)")
    };
    if !(1e-6..1e3).contains(&margin) {
        refuse!(
            "the density is not integrable: it behaves like r^{:.3} {place}, where {rule} must \
             have a finite integral",
            outer - 1.0
        );
    }
    // With a thin margin, what lies beyond the table matters at every weight.
    if margin < 0.12 && (outer - inner).abs() > 1e-10 {
        refuse!(
            "the density is not integrable {place}, or so barely that its integral cannot be \
             computed: {rule} must fall off like a power of r"
        );
    }
    Ok(Some(outer))
}

struct Fitter<'a, E> {
    survey: Survey<'a, E>,
    cosines: [f64; 2 * DEGREE],
    pieces: Vec<Piece>,
    /// One point from each part that was joined into the last piece.
    joined: Vec<(f64, f64)>,
}

impl<E: From<Error>> Fitter<'_, E> {
    fn cover(&mut self, lo: f64, hi: f64) -> Result<(), E> {
        if let Some(piece) = self.smooth_piece(lo, hi)? {
            return self.append(piece);
        }
        if hi - lo < SLIVER * lo {
            return self.split_at_jump(lo, hi);
        }
        let middle = if hi > 3.0 * lo {
            libm::exp2((0.5 * libm::log2(lo * hi)).round())
        } else {
            0.5 * (lo + hi)
        };
        self.cover(lo, middle)?;
        self.cover(middle, hi)
    }

    /// One piece from `lo` to `hi`, if one is enough. The values at the very ends do not count.
    fn smooth_piece(&mut self, lo: f64, hi: f64) -> Result<Option<Piece>, E> {
        let terms = Vec::new();
        let mut piece = Piece { lo, hi, terms };
        let mut heights = [0.0; MAX_TERMS];
        let mut negligible = true;
        for (height, &x) in heights.iter_mut().zip(&self.cosines) {
            let r = piece.size_at(x).max(lo.next_up()).min(hi.next_down());
            let r = if x == 1.0 { hi.next_down() } else { r };
            *height = self.survey.height(r)?;
            negligible &= *height < floor(r);
        }
        let points = &self.survey.points;
        let inside = &points[points.partition_point(|p| p.0 <= lo)..];
        let inside = &inside[..inside.partition_point(|p| p.0 < hi)];
        if negligible {
            return Ok(inside.iter().all(|p| p.1 < floor(p.0)).then_some(piece));
        }
        if heights.iter().any(|height| !height.is_finite()) {
            return Ok(None);
        }

        let halve_ends = |k: usize| if k.is_multiple_of(DEGREE) { 0.5 } else { 1.0 };
        let centre = heights[DEGREE / 2];
        piece.terms.extend((0..=DEGREE).map(|n| {
            let products = heights.iter().enumerate().map(|(k, height)| {
                halve_ends(k) * (height - centre) * self.cosines[n * k % (2 * DEGREE)]
            });
            products.sum::<f64>() * halve_ends(n) * 2.0 / DEGREE as f64
        }));
        piece.terms[0] += centre;

        // Rounding r moves the height by its slope, which is steep next to a zero of the density.
        let rise = (heights[0] - heights[DEGREE]).abs();
        let noise = f64::EPSILON * (1.0 + centre.abs() + rise + rise / piece.width());
        let tolerance = TOLERANCE + 4.0 * noise;
        if piece.terms[DEGREE - 5..]
            .iter()
            .any(|c| c.abs() > tolerance)
        {
            return Ok(None);
        }
        while piece.terms.len() > 1 && piece.terms[piece.terms.len() - 1].abs() < 2.0 * noise {
            piece.terms.pop();
        }
        Ok(agrees(&piece, inside, 30.0 * tolerance).then_some(piece))
    }

    /// Finds the two adjacent floats between which the density jumps.
    fn split_at_jump(&mut self, lo: f64, hi: f64) -> Result<(), E> {
        let (mut left, mut right) = (lo.next_up(), hi.next_down());
        let ends = [self.survey.height(left)?, self.survey.height(right)?];
        let mut highest = ends[0].max(ends[1]);
        while left.next_up() < right {
            let middle = 0.5 * (left + right);
            let height = self.survey.height(middle)?;
            highest = highest.max(height);
            let gap = |end: f64| (libm::exp(height - highest) - libm::exp(end - highest)).abs();
            if gap(ends[0]) < gap(ends[1]) {
                left = middle;
            } else {
                right = middle;
            }
        }
        let around = [
            self.survey.height(lo * 0.9999)?,
            self.survey.height(hi * 1.0001)?,
        ];
        if highest > around[0].max(around[1]) + 4.0 {
            let fault = format!(
                "the density is unbounded near r = {lo:e}; it may be unbounded only at 0, and a \
                 point mass belongs in `jumps`"
            );
            return Err(Error::Value(fault).into());
        }
        // Whether the test was < or <=, the number that the user wrote is the shorter to print.
        let digits = |r: f64| format!("{r:e}").len();
        let at = if digits(left) < digits(right) {
            left
        } else {
            right
        };
        for ((lo, hi), height) in [(lo, at), (at, hi)].into_iter().zip(ends) {
            let terms = Vec::from_iter(height.is_finite().then_some(height));
            self.append(Piece { lo, hi, terms })?;
        }
        Ok(())
    }

    fn append(&mut self, mut piece: Piece) -> Result<(), E> {
        let middle = piece.size_at(0.0);
        let witness = (middle, piece.height(middle, 0.0));
        self.joined.push(witness);
        let union = match self.pieces.last() {
            Some(last) if last.terms.is_empty() != piece.terms.is_empty() => None,
            Some(&Piece { lo, .. }) if piece.terms.is_empty() => Some(Piece {
                lo,
                ..piece.clone()
            }),
            Some(&Piece { lo, .. }) => self
                .smooth_piece(lo, piece.hi)?
                .filter(|union| agrees(union, &self.joined, 100.0 * TOLERANCE)),
            None => None,
        };
        if let Some(union) = union {
            self.pieces.pop();
            piece = union;
        } else {
            self.joined = vec![witness];
        }
        if self.pieces.len() == MAX_PIECES {
            return Err(too_rough(piece.lo).into());
        }
        self.pieces.push(piece);
        Ok(())
    }
}

fn agrees(piece: &Piece, points: &[(f64, f64)], tolerance: f64) -> bool {
    points
        .iter()
        .all(|&(r, height)| (piece.height(r, 0.0) - height).abs() <= tolerance)
}
