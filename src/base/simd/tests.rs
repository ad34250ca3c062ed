use std::convert::identity;

use super::*;
use crate::key::hash::derive;

/// Writes a run of results for each method.
struct Methods<'a> {
    x: &'a [u64],
    y: &'a [u64],
    results: &'a mut [Vec<u64>; 8],
}

impl Kernel for Methods<'_> {
    #[inline(always)]
    fn step<V: Vector, const N: usize>(&mut self, start: usize) {
        let xs = load::<V, N, _>(self.x, start, identity);
        let ys = load::<V, N, _>(self.y, start, identity);
        let table = std::array::from_fn(|zeros| derive(3, zeros as u64) as u32);
        for (way, (x, y)) in xs.into_iter().zip(ys).enumerate() {
            let float = |words: V| words >> 12 ^ 1f64.to_bits().into();
            let within = x.is_within(float(y), 2f64.powf(62.5).to_bits().into());
            let results = [
                x ^ y,
                x << 49,
                x >> 29,
                x.wrapping_add(y),
                x.wrapping_mul(0xbf58_476d_1ce4_e5b9),
                x.least(y),
                x.by_leading_zeros(&table),
                V::from_fn(|lane| u64::from(within >> lane & 1)),
            ];
            for (result, run) in results.into_iter().zip(&mut *self.results) {
                store([result], run, start + way * V::LANES);
            }
        }
    }
}

#[test]
fn every_back_end_gives_what_single_words_give_at_every_length() {
    let edges = (0..64).flat_map(|shift| [u64::MAX >> shift, 1 << shift, 0]);
    let x: Vec<u64> = (0..100).map(|n| derive(1, n)).chain(edges).collect();
    let y: Vec<u64> = (0..x.len()).map(|n| derive(2, n as u64)).collect();
    for len in 0..=x.len() {
        let (x, y, blank) = (&x[..len], &y[..len], || [(); 8].map(|()| vec![0; len]));
        let mut expected = blank();
        let results = &mut expected;
        let mut kernel = Methods { x, y, results };
        (0..len).for_each(|start| kernel.step::<u64, 1>(start));
        for backend in Backend::available() {
            let results = &mut blank();
            backend.sweep(len, Methods { x, y, results });
            assert_eq!(*results, expected, "{} at length {len}", backend.name());
        }
    }
}
