//! The characteristic and the minimal polynomial over Z, by Chinese remaindering.

use super::big::{self, Int};
use super::bounds::Lengths;
use super::crt::product_of;
use super::echelon::order;
use super::images::{image_primes, lift_residues, map_images};
use super::matrix::Ints;
use super::primes::covering;
use crate::context::Context;
use crate::error::Result;
use crate::field::{Modulus, Zp};
use crate::linalg;
use crate::matrix::MatRef;

type Modular = fn(&Context, &Zp<u32>, MatRef<'_, u32>) -> Result<Vec<u32>>;

fn images(
    ctx: &Context,
    a: Ints<'_>,
    moduli: &[Modulus],
    polynomial: Modular,
) -> Result<Vec<Vec<u32>>> {
    let (n, order) = (a.rows(), a.rows() as f64);
    map_images(ctx, a, moduli, (1, order * order * (50.0 + order / 4.0)), &|ctx, moduli, image| {
        Ok(vec![polynomial(ctx, &Zp::new(moduli[0]), MatRef::from_slice(image.row(0), n, n, n))?])
    })
}

/// The characteristic polynomial, constant term first.
pub fn charpoly(ctx: &Context, a: Ints<'_>) -> Result<Vec<Int>> {
    let n = order(a, "a characteristic polynomial")?;
    if n <= 1 {
        return Ok((0..n).map(|_| -a.get(0, 0)).chain([Int::ONE]).collect());
    }
    let bits = Lengths::of(ctx, a)?.charpoly() + 1.0;
    let moduli = covering(image_primes(ctx, n, bits), bits);
    let found = images(ctx, a, &moduli, linalg::charpoly)?;
    lift_residues(ctx, &moduli, n + 1, |t, j| found[t][j])
}

/// The minimal polynomial, constant term first.
///
/// Its degree can only drop modulo a prime, so the images of the highest degree seen are kept. They
/// give an `f` with `f(A) ≡ 0` modulo their product; once that exceeds `Σ |fᵢ|ρⁱ`, for a norm `ρ` of
/// A, then `f(A) = 0`. For the true polynomial the sum is at most `(2ρ)^degree`.
pub fn minpoly(ctx: &Context, a: Ints<'_>) -> Result<Vec<Int>> {
    let n = order(a, "a minimal polynomial")?;
    if n <= 1 {
        return charpoly(ctx, a);
    }
    let lengths = Lengths::of(ctx, a)?;
    let norm = lengths.frobenius();
    let mut primes = image_primes(ctx, n, n as f64 * (norm + 1.0));
    let (mut moduli, mut kept, mut missing) = (Vec::new(), Vec::<Vec<u32>>::new(), 0.0);
    loop {
        let batch = covering(&mut primes, missing);
        for (image, p) in images(ctx, a, &batch, linalg::minpoly)?.into_iter().zip(batch) {
            if kept.first().is_some_and(|best| image.len() > best.len()) {
                (moduli, kept) = (Vec::new(), Vec::new());
            }
            if kept.first().is_none_or(|best| image.len() == best.len()) {
                moduli.push(p);
                kept.push(image);
            }
        }
        let (degree, precision) = (kept[0].len() - 1, big::log2(&product_of(&moduli)));
        if degree == n {
            return charpoly(ctx, a);
        }
        let terms = (degree as f64 + 1.0).log2();
        missing = degree as f64 * (norm + 1.0) + terms + 3.0 - precision;
        if missing <= 0.0 {
            let f = lift_residues(ctx, &moduli, degree + 1, |t, j| kept[t][j])?;
            let sizes = f.iter().enumerate().map(|(i, x)| big::log2(x) + i as f64 * norm);
            if sizes.fold(0.0, f64::max) + terms + 1.0 < precision {
                return Ok(f);
            }
            // Every prime so far was unlucky.
            missing = precision;
        }
    }
}
