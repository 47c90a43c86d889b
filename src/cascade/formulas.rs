//! The built-in schemes that are larger than 2×2.

use num_bigint::BigInt;

use super::{Product, Scheme};
use crate::error::Result;
use crate::gemm::Shape;

/// The value of ε in Bini's scheme, whose result is `AB + O(ε)`.
#[derive(Debug, Clone, Copy)]
pub enum Epsilon {
    /// ε = p, and the division by ε is left to the caller: the scheme gives `p·AB` modulo p²
    /// (Boyer and Dumas, *Matrix multiplication over word-size modular rings using approximate
    /// formulas*, 2016).
    Modulus(u64),
    /// ε = 2 to the minus this power, for floating point.
    Bits(u32),
}

/// The ⟨3,2,2⟩ scheme of border rank 10, by Bini, Capovani, Romani and Lotti (1979).
pub fn bini(epsilon: Epsilon) -> Result<Scheme> {
    // A term is (±ij, e) for ±ε^e times block ij; in C the power is one more than the formula's.
    #[rustfmt::skip]
    const PRODUCTS: [[&[(i32, u32)]; 3]; 10] = [
        [&[(11, 0), (22, 0)], &[(11, 1), (22, 0)],  &[(11, 0), (22, 1)]],
        [&[(22, 0)],          &[(21, 0), (22, 0)],  &[(-11, 0)]],
        [&[(11, 0)],          &[(22, 0)],           &[(-11, 0), (-12, 0)]],
        [&[(22, 0), (12, 1)], &[(21, 0), (-11, 1)], &[(11, 0), (21, 1)]],
        [&[(11, 0), (12, 1)], &[(22, 0), (12, 1)],  &[(12, 0), (-22, 1)]],
        [&[(21, 0), (32, 0)], &[(11, 0), (22, 1)],  &[(32, 0), (21, 1)]],
        [&[(21, 0)],          &[(11, 0), (12, 0)],  &[(-32, 0)]],
        [&[(32, 0)],          &[(11, 0)],           &[(-31, 0), (-32, 0)]],
        [&[(21, 0), (31, 1)], &[(12, 0), (-22, 1)], &[(32, 0), (22, 1)]],
        [&[(32, 0), (31, 1)], &[(11, 0), (21, 1)],  &[(31, 0), (-21, 1)]],
    ];
    let one = BigInt::from(1);
    let (up, down, in_c, modulus) = match epsilon {
        Epsilon::Modulus(p) => (BigInt::from(p), one.clone(), one.clone(), BigInt::from(p).pow(2)),
        Epsilon::Bits(bits) => (one.clone(), &one << bits, &one << bits, BigInt::ZERO),
    };
    let products = PRODUCTS.map(|sides| {
        std::array::from_fn(|side| {
            let scale = if side == 2 { &in_c } else { &one };
            let term = |&(name, power): &(i32, u32)| {
                let block = 2 * (name.abs() / 10 - 1) + name.abs() % 10 - 1;
                (block as usize, (name.signum() * scale * up.pow(power), down.pow(power)))
            };
            sides[side].iter().map(term).collect()
        })
    });
    Scheme::trusted("bini", Shape { m: 3, k: 2, n: 2 }, modulus, products)
}

/// The ⟨2d,2d,2d⟩ scheme of rank `4(d³ + 3d²)` that takes the eight products of a 2×2 split as
/// four pairs `AB + UV`, and aggregates each pair (Pan, 1972; Kaporin, *The aggregation and
/// cancellation techniques as a practical tool for faster matrix multiplication*, 2004).
pub fn kaporin(d: usize) -> Result<Scheme> {
    let mut products: Vec<Product<(BigInt, BigInt)>> = Vec::new();
    let mut push = |in_a: Vec<usize>, in_b: Vec<usize>, sign: i32, in_c: Vec<usize>| {
        let terms = |blocks: Vec<usize>, sign: i32| {
            blocks.into_iter().map(|block| (block, (sign.into(), 1.into()))).collect()
        };
        products.push([terms(in_a, 1), terms(in_b, 1), terms(in_c, sign)]);
    };
    let quarter =
        |row: usize, col: usize| move |i: usize, j: usize| (row * d + i) * 2 * d + col * d + j;
    for (row, col) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        let (a, u) = (quarter(row, 0), quarter(row, 1));
        let (b, v, c) = (quarter(0, col), quarter(1, col), quarter(row, col));
        let all = |pair: &dyn Fn(usize) -> [usize; 2]| (0..d).flat_map(pair).collect::<Vec<_>>();
        for (i, j) in (0..d).flat_map(|i| (0..d).map(move |j| (i, j))) {
            for k in 0..d {
                push(vec![a(i, j), u(j, k)], vec![b(j, k), v(k, i)], 1, vec![c(i, k), c(j, i)]);
            }
            // The three corrections, with (i, j) standing for the two indices that each one keeps.
            push(vec![u(i, j)], vec![b(i, j)], -1, all(&|l| [c(l, j), c(i, l)]));
            push(all(&|l| [a(i, l), u(l, j)]), vec![v(j, i)], -1, vec![c(i, j)]);
            push(vec![a(i, j)], all(&|l| [b(j, l), v(l, i)]), -1, vec![c(j, i)]);
        }
    }
    Scheme::trusted("kaporin", Shape::cube(2 * d), BigInt::ZERO, products)
}
