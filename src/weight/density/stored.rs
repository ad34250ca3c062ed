//! The stored form of a density's table.

use super::table::{DensityTable, MAX_PIECES, MAX_TERMS, OCTAVES, Piece};
use crate::base::codec::{Reader, Writer, damaged};
use crate::base::error::Result;

/// ```text
/// u8 0 or 1, then f64 if 1   slope s of the power law r·ν(r) ∝ r^s below the table, s > −1
/// u8 0 or 1, then f64 if 1   the same above the table, s < 0
/// f64                        where the first piece starts
/// varint                     number of pieces, 1 to 2048; then for each:
///   f64                      where it ends, and the next starts
///   u8                       number of terms, 0 to 25; none means ν = 0
///   f64 × terms              c₀, c₁, …: ln(r·ν(r)) = Σ cₙ·Tₙ(x), with x = −1…1 linear in ln r
/// ```
pub fn write(table: &DensityTable, out: &mut Writer) {
    for slope in [table.below, table.above] {
        out.u8(slope.is_some().into());
        if let Some(slope) = slope {
            out.f64(slope);
        }
    }
    out.f64(table.pieces[0].lo);
    out.varint(table.pieces.len() as u64);
    for piece in &table.pieces {
        out.f64(piece.hi);
        out.u8(piece.terms.len() as u8);
        piece.terms.iter().for_each(|&term| out.f64(term));
    }
}

pub fn read(input: &mut Reader) -> Result<DensityTable> {
    let mut slope = |least: f64, most: f64| match input.flag()?.then(|| input.f64()).transpose()? {
        Some(slope) if !(least < slope && slope < most) => {
            Err(damaged("a density is not integrable"))
        }
        slope => Ok(slope),
    };
    let (below, above) = (slope(-1.0, 1e3)?, slope(-1e3, 0.0)?);
    let mut lo = input.f64()?;
    let count = input.count(9)?;
    if count > MAX_PIECES {
        return Err(damaged("a density has too many pieces"));
    }
    let mut pieces = Vec::new();
    for _ in 0..count {
        let hi = input.f64()?;
        if !(libm::scalbn(1.0, -OCTAVES) <= lo && lo < hi && hi <= libm::scalbn(1.0, OCTAVES)) {
            return Err(damaged("the pieces of a density are out of order or range"));
        }
        let len = usize::from(input.u8()?);
        let terms: Vec<f64> = (0..len).map(|_| input.f64()).collect::<Result<_>>()?;
        if len > MAX_TERMS || !terms.iter().all(|term| term.abs() < 2e3) {
            return Err(damaged("a piece of a density is out of range"));
        }
        pieces.push(Piece { lo, hi, terms });
        lo = hi;
    }
    let live = |piece: Option<&Piece>| piece.is_some_and(|piece| !piece.terms.is_empty());
    if !live(pieces.first()) || !live(pieces.last()) {
        return Err(damaged("a density starts or ends with an empty piece"));
    }
    Ok(DensityTable {
        pieces,
        below,
        above,
    })
}
