//! Poisson counts for the cells of a key's replicas, by inversion.
//!
//! The tables use only the four basic operations, so they have the same bits everywhere. They are
//! part of the stored form.

use once_cell::race::OnceBox;

use crate::key::hash::uniform;

/// The distribution function, cut where less than 2⁻⁶⁴ lies beyond.
pub struct Poisson {
    first: u32,
    cumulative: Vec<f64>,
    /// For each value of a word's top byte, where to start looking in `cumulative`.
    guide: [u32; 257],
}

impl Poisson {
    /// The table for the mean 3·4^(cell − 1), for cells 1 to 15.
    pub fn of_cell(cell: usize) -> &'static Self {
        static TABLES: [OnceBox<Poisson>; 15] = [const { OnceBox::new() }; 15];
        TABLES[cell - 1].get_or_init(|| Box::new(Self::new(3 << (2 * (cell - 1)))))
    }

    fn new(mean: u32) -> Self {
        const NEGLIGIBLE: f64 = 1e-21;
        let rate = f64::from(mean);
        let mut masses = vec![1.0];
        let (mut first, mut mass) = (mean, 1.0);
        while first > 0 && mass > NEGLIGIBLE {
            mass *= f64::from(first) / rate;
            masses.push(mass);
            first -= 1;
        }
        masses.reverse();
        let (mut last, mut mass) = (mean, 1.0);
        while mass > NEGLIGIBLE {
            last += 1;
            mass *= rate / f64::from(last);
            masses.push(mass);
        }
        let mut total = 0.0;
        for mass in &mut masses {
            total += *mass;
            *mass = total;
        }
        let mut cumulative: Vec<f64> = masses.into_iter().map(|sum| sum / total).collect();
        cumulative.truncate(cumulative.partition_point(|&p| p < 1.0) + 1);
        let start = |top: usize| cumulative.partition_point(|&p| p < top as f64 / 256.0) as u32;
        let guide = std::array::from_fn(start);
        Self {
            first,
            cumulative,
            guide,
        }
    }

    #[inline]
    pub fn count(&self, word: u64) -> u32 {
        let (u, top) = (uniform(word), (word >> 56) as usize);
        let (start, end) = (self.guide[top], self.guide[top + 1]);
        let nearby = &self.cumulative[start as usize..end as usize];
        self.first + start + nearby.partition_point(|&p| p < u) as u32
    }

    /// The largest count that `count` can give.
    pub fn most(&self) -> u32 {
        self.first + self.cumulative.len() as u32 - 1
    }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::DiscreteCDF;

    use super::*;

    #[test]
    fn tables_hold_the_distribution_function() {
        for cell in 1..=7 {
            let table = Poisson::of_cell(cell);
            let exact = statrs::distribution::Poisson::new(0.75 * 4f64.powi(cell as i32)).unwrap();
            for (count, &p) in (u64::from(table.first)..).zip(&table.cumulative) {
                assert!(
                    (p - exact.cdf(count)).abs() < 1e-9,
                    "cell {cell} at {count}"
                );
            }
            let edges = (0..256).flat_map(|top: u64| [top << 56, (top << 56).wrapping_sub(1)]);
            for word in edges.chain((0..2000).map(|n| crate::key::hash::derive(0, n))) {
                let plain = table.cumulative.partition_point(|&p| p < uniform(word));
                assert_eq!(table.count(word), table.first + plain as u32);
                assert!(table.count(word) <= table.most());
            }
        }
    }
}
