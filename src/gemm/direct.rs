//! Products without packing, for any modulus: small ones, and thin ones that read each entry
//! about once. They are sums of multiples of rows, or inner products with the reduction delayed.

use super::Shape;
use crate::context::{Context, spans};
use crate::error::Result;
use crate::field::{Modulus, Ring, Word, Zp};
use crate::isa::Cpu;
use crate::kernel::{Blocks, Sign, Update, dot, dot_cycles};
use crate::matrix::{Mat, MatMut, MatRef, transpose};

/// Up to this many terms in all, plain loops beat any preparation (`benches/tune.py small`).
const TINY: f64 = 400.0;
/// The block of B that is transposed at a time; it stays in the L2 cache.
const DEPTH: usize = 1024;
const WIDTH: usize = 32;

fn by_rows_cycles(modulus: &Modulus, shape: Shape) -> f64 {
    let bytes = (64 - modulus.largest().leading_zeros()).div_ceil(8).next_power_of_two();
    shape.areas()[0] * (70.0 + [0.15, 0.5, 1.2, 5.0][bytes.ilog2() as usize] * shape.n as f64)
}

fn by_dots_cycles(cpu: Cpu, modulus: &Modulus, shape: Shape) -> f64 {
    let [_, in_b, in_c] = shape.areas();
    let short = (shape.k % 16) as f64;
    let sums = in_c * shape.k.div_ceil(DEPTH) as f64 * (25.0 + short);
    200.0 + 1.5 * in_b + sums + shape.volume() * dot_cycles(cpu, modulus)
}

fn by_rows_wins(cpu: Cpu, modulus: &Modulus, shape: Shape) -> bool {
    by_rows_cycles(modulus, shape) < by_dots_cycles(cpu, modulus, shape)
}

/// Whether a product is so small that planning it would take longer than making it.
#[inline]
pub fn is_tiny(shape: Shape) -> bool {
    shape.volume() <= TINY
}

/// About how many cycles [`multiply`] takes.
pub fn cycles(cpu: Cpu, modulus: &Modulus, shape: Shape) -> f64 {
    by_rows_cycles(modulus, shape).min(by_dots_cycles(cpu, modulus, shape))
}

/// The bytes that [`multiply`] allocates.
pub fn bytes<W: Word>(cpu: Cpu, modulus: &Modulus, shape: Shape) -> usize {
    if is_tiny(shape) || by_rows_wins(cpu, modulus, shape) {
        return 0;
    }
    Mat::<W>::bytes(shape.n.min(WIDTH), shape.k.min(DEPTH))
}

/// The product by three plain loops, for a shape that [`is_tiny`].
pub fn multiply_tiny<W: Word>(
    ring: &Zp<W>,
    mut c: MatMut<'_, W>,
    a: MatRef<'_, W>,
    b: MatRef<'_, W>,
    update: Update,
) {
    let (modulus, p) = (*ring.modulus(), ring.p());
    for i in 0..if b.cols() == 0 { 0 } else { a.rows() } {
        for (j, entry) in c.row_mut(i).iter_mut().enumerate() {
            let terms = a.row(i).iter().enumerate().map(|(l, x)| (x.bits(), b.row(l)[j].bits()));
            let sum = if W::BITS <= 16 {
                modulus.reduce(terms.map(|(x, y)| x * y).sum())
            } else {
                let (mut low, mut high) = (0u128, 0u128);
                for product in terms.map(|(x, y)| u128::from(x) * u128::from(y)) {
                    (low, high) = (low + u128::from(product as u64), high + (product >> 64));
                }
                modulus.reduce_pair(modulus.reduce_wide(high + (low >> 64)), low as u64)
            };
            *entry = update.apply(*entry, W::truncate(sum), p);
        }
    }
}

/// `c ← ab`, `c + ab` or `c − ab`, on this thread.
pub fn multiply<W: Word>(
    ctx: &Context,
    ring: &Zp<W>,
    mut c: MatMut<'_, W>,
    a: MatRef<'_, W>,
    b: MatRef<'_, W>,
    update: Update,
) -> Result<()> {
    let (cpu, shape) = (ctx.cpu(), Shape::of(a, b));
    if is_tiny(shape) {
        multiply_tiny(ring, c, a, b, update);
        return Ok(());
    }
    if by_rows_wins(cpu, ring.modulus(), shape) {
        let height = (1 << 20) / (shape.k * shape.n.min(4096));
        for (rows, cols, mut tile) in c.tiles(height, 4096) {
            ctx.check()?;
            for (i, row) in rows.enumerate() {
                let mut sum = tile.block_mut(i..=i, ..);
                if update == Update::Set {
                    ring.clear(sum.view_mut());
                }
                for (l, x) in a.row(row).iter().enumerate() {
                    let x = if update.sign() == Sign::Minus { ring.neg(x) } else { *x };
                    ring.axpy(cpu, sum.view_mut(), &x, b.block(l..=l, cols.clone()));
                }
            }
        }
        return Ok(());
    }
    let mut turned = Mat::zeros(shape.n.min(WIDTH), shape.k.min(DEPTH))?;
    for depth in spans(shape.k, DEPTH) {
        let update = if depth.start == 0 { update } else { update.continued() };
        for cols in spans(shape.n, WIDTH) {
            let mut turned = turned.view_mut().into_block(..cols.len(), ..depth.len());
            transpose(turned.view_mut(), b.block(depth.clone(), cols.clone()));
            for (rows, _, tile) in c.block_mut(.., cols).tiles(256, WIDTH) {
                ctx.check()?;
                dots(cpu, *ring, tile, a.block(rows, depth.clone()), turned.view(), update);
            }
        }
    }
    Ok(())
}

fn dots<W: Word>(
    cpu: Cpu,
    ring: Zp<W>,
    mut c: MatMut<'_, W>,
    a: MatRef<'_, W>,
    turned: MatRef<'_, W>,
    update: Update,
) {
    cpu.vectorize(
        #[inline(always)]
        move || {
            for i in 0..a.rows() {
                for (j, entry) in c.row_mut(i).iter_mut().enumerate() {
                    let sum = dot(cpu, ring.modulus(), a.row(i), turned.row(j));
                    *entry = update.apply(*entry, sum, ring.p());
                }
            }
        },
    );
}
