//! The method of the four Russians over GF(2) (Arlazarov, Dinic, Kronrod and Faradžev, 1970;
//! Albrecht, Bard and Hart, 2010).
//!
//! A pass takes 64 rows of B, 256 columns wide, and tabulates the sums of a few rows at a time,
//! in Gray-code order. The tables of a pass fit the L1 cache together. A word of A then picks one
//! entry of each, and their sum is added to a row of a panel of C that stays in the L2 cache.

use super::lane::{self, Lane, LaneJob, Quad, prefetch};
use super::{Bits, Gf2, low_mask};
use crate::context::{Context, Cutoff, even_span, spans};
use crate::error::Result;
use crate::gemm::Shape;
use crate::kernel::{Blocks, Update};
use crate::matrix::{Buffer, MatMut, MatRef};

/// The most rows of a panel of C, and the most columns of A that are laid out at a time.
const HEIGHT: Cutoff = Cutoff::new("russians_height", 4096);
const DEPTH: Cutoff = Cutoff::new("russians_depth", 4096);
/// The fewest rows that pay for the large tables.
const TALL: Cutoff = Cutoff::new("russians_tall", 192);
/// The entries of the large tables: four of seven bits and six of six.
const ENTRIES: usize = 4 * 128 + 6 * 64;

/// The block of A that is laid out at a time.
fn block(ctx: &Context, shape: Shape) -> (usize, usize) {
    let height = even_span(shape.m, ctx.cutoff(HEIGHT), 1);
    (height, even_span(shape.k, ctx.cutoff(DEPTH), 64))
}

/// The words of the tables, of the panel of C and of the block of A.
fn scratch_words((height, depth): (usize, usize)) -> usize {
    4 * ENTRIES + 4 * height + height * (depth / 64)
}

/// The bytes that [`multiply`] allocates.
pub fn bytes(ctx: &Context, shape: Shape) -> usize {
    Buffer::<u64>::bytes(scratch_words(block(ctx, shape)))
}

/// The estimate for [`multiply`].
pub fn cycles(Shape { m, k, n }: Shape) -> f64 {
    let (m, words, panels) = (m as f64, k.div_ceil(64) as f64, n.div_ceil(256) as f64);
    let pass = (450.0 + 10.0 * m).min(1100.0 + 6.7 * m);
    800.0 + words * (panels * pass + 1.5 * m) + 5.0 * panels * m
}

/// Fills `table` with all the sums of `rows`, of which there are at least three.
#[inline(always)]
fn tabulate<V: Lane>(table: &mut [Quad], rows: &[Quad]) {
    let [x, y, z] = [V::load(rows[0]), V::load(rows[1]), V::load(rows[2])];
    let low = [V::zero(), x, y, x ^ y, z, x ^ z, y ^ z, x ^ y ^ z];
    let mut high = V::zero();
    for step in 0..table.len() / 8 {
        if step > 0 {
            high = high ^ V::load(rows[3 + step.trailing_zeros() as usize]);
        }
        for (entry, sum) in table[8 * (step ^ step >> 1)..][..8].iter_mut().zip(low) {
            *entry = (high ^ sum).quad();
        }
    }
}

/// `panel ← panel + words · rows`, through `COUNT` tables of `BITS` bits, of which the first
/// `WIDER` have one bit more.
#[inline(always)]
fn pass<V: Lane, const COUNT: usize, const BITS: usize, const WIDER: usize>(
    tables: &mut [Quad; ENTRIES],
    panel: &mut [Quad],
    words: &[u64],
    rows: &[Quad; 64],
) {
    // The first bit, the width and the first entry of table `t`.
    let layout = |t: usize| {
        (t * BITS + t.min(WIDER), BITS + usize::from(t < WIDER), (t + t.min(WIDER)) << BITS)
    };
    for t in 0..COUNT {
        let (first, bits, start) = layout(t);
        tabulate::<V>(&mut tables[start..][..1 << bits], &rows[first..][..bits]);
    }
    for (sum, word) in panel.iter_mut().zip(words) {
        let mut total = V::load(*sum);
        for t in 0..COUNT {
            let (first, bits, start) = layout(t);
            total = total ^ V::load(tables[start + (word >> first) as usize % (1 << bits)]);
        }
        *sum = total.quad();
    }
}

/// The first four cells of `row`, or all and then zeros.
#[inline(always)]
fn first_quad(row: &[Bits]) -> Quad {
    match Bits::words(row).first_chunk() {
        Some(quad) => *quad,
        None => std::array::from_fn(|t| row.get(t).map_or(0, |cell| cell.0)),
    }
}

/// One panel of C, times one block of A.
struct Panel<'a> {
    tables: &'a mut [Quad; ENTRIES],
    panel: &'a mut [Quad],
    /// The block of A, one column of words after another.
    words: &'a [u64],
    b: MatRef<'a, Bits>,
    c: MatMut<'a, Bits>,
    update: Update,
    tall: bool,
}

impl LaneJob for Panel<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lane>(self) {
        let Self { tables, panel, words, b, mut c, update, tall } = self;
        panel.fill([0; 4]);
        let mut rows = [[0; 4]; 64];
        for (depth, words) in spans(b.rows(), 64).zip(words.chunks_exact(panel.len())) {
            // Zero rows make harmless whatever A holds beyond its last column.
            rows[depth.len()..].fill([0; 4]);
            for (row, j) in rows.iter_mut().zip(depth.clone()) {
                *row = first_quad(b.row(j));
                prefetch(b.as_ptr().wrapping_add((j + 64) * b.stride()));
            }
            match depth.len() {
                ..=16 => pass::<V, 4, 4, 0>(tables, panel, words, &rows),
                17..=32 => pass::<V, 8, 4, 0>(tables, panel, words, &rows),
                _ if tall => pass::<V, 10, 6, 4>(tables, panel, words, &rows),
                _ => pass::<V, 16, 4, 0>(tables, panel, words, &rows),
            }
        }
        let (cols, ahead) = (c.cols(), 16 * c.view().stride());
        let kept = if update == Update::Set { 0 } else { u64::MAX };
        for (i, sum) in panel.iter().enumerate() {
            let row = c.row_mut(i);
            prefetch(row.as_ptr().wrapping_add(ahead));
            if cols == 256 {
                let old = V::load(first_quad(row)) & V::load([kept; 4]);
                Bits::words_mut(row)[..4].copy_from_slice(&(old ^ V::load(*sum)).quad());
            } else {
                for (t, (cell, word)) in row.iter_mut().zip(sum).enumerate() {
                    cell.merge(cell.0 & kept ^ word, low_mask(cols - 64 * t));
                }
            }
        }
    }
}

/// Copies `a` to `words`, one column of words after another.
fn lay_out(words: &mut [u64], a: MatRef<'_, Bits>) {
    let height = a.rows();
    for first in (0..height / 8 * 8).step_by(8) {
        let rows: [_; 8] = std::array::from_fn(|i| a.row(first + i));
        for (j, column) in words.chunks_exact_mut(height).enumerate() {
            column[first..first + 8].copy_from_slice(&rows.map(|row| row[j].0));
        }
    }
    for i in height / 8 * 8..height {
        words[i..].iter_mut().step_by(height).zip(a.row(i)).for_each(|(word, x)| *word = x.0);
    }
}

/// `c ← ab` or `c + ab`, on this thread.
pub fn multiply(
    ctx: &Context,
    mut c: MatMut<'_, Bits>,
    a: MatRef<'_, Bits>,
    b: MatRef<'_, Bits>,
    update: Update,
) -> Result<()> {
    let shape = Shape::of(a, b);
    if shape.is_empty() {
        Gf2.scale(ctx.cpu(), c, &(update != Update::Set));
        return Ok(());
    }
    let (height, depth) = block(ctx, shape);
    let mut scratch = Buffer::<u64>::zeros(scratch_words((height, depth)))?;
    let (quads, words) = scratch.split_at_mut(4 * (ENTRIES + height));
    let (tables, panel) = quads.as_chunks_mut().0.split_first_chunk_mut().expect("it was sized so");
    let tall = height >= ctx.cutoff(TALL);
    for rows in spans(shape.m, height) {
        for inner in spans(shape.k, depth) {
            let words = &mut words[..rows.len() * inner.len().div_ceil(64)];
            lay_out(words, a.block(rows.clone(), inner.clone()));
            let update = if inner.start == 0 { update } else { Update::Add };
            for cols in spans(shape.n, 256) {
                ctx.check()?;
                let b = b.block(inner.clone(), cols.clone());
                let (c, panel) = (c.block_mut(rows.clone(), cols), &mut panel[..rows.len()]);
                lane::run(ctx.cpu(), Panel { tables, panel, words, b, c, update, tall });
            }
        }
    }
    Ok(())
}
