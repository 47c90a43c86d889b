//! The blocked driver of the integer microkernels. A block of B is packed into the L2 cache, and
//! strips of six rows of a packed block of A pass over it from the L1 cache. Each strip of sums is
//! reduced into C at once, so C is touched once for each block of the inner dimension.

use std::cell::Cell;

use super::pack::{COLUMNS, Settle, pack_a, pack_b};
use super::{Recipe, Shape};
use crate::context::{Context, Cutoff, even_span, spans};
use crate::error::Result;
use crate::field::Word;
use crate::kernel::{MR, Update};
use crate::matrix::{Buffer, MatMut, MatRef};

/// The bytes of a packed block of A and of B (`benches/tune.py blocks`).
const A_BLOCK: Cutoff = Cutoff::new("a_block_bytes", 1 << 20);
const B_BLOCK: Cutoff = Cutoff::new("b_block_bytes", 256 << 10);

thread_local! {
    /// The packing buffer, kept between products: eliminations make thousands of small ones.
    static ROOM: Cell<Option<Buffer<u32>>> = const { Cell::new(None) };
}

/// The block sizes for one product.
struct Blocking {
    block: Shape,
    /// The steps from one packed row of A to the next.
    pitch: usize,
    /// The lengths of packed A, of packed B and of a strip of sums.
    lens: [usize; 3],
}

impl Blocking {
    fn new(ctx: &Context, recipe: &Recipe, shape: Shape) -> Self {
        let (terms, width) = (recipe.lanes().terms(), recipe.micro.width);
        let k = even_span(shape.k, recipe.depth(), terms);
        let steps = k / terms;
        // An odd number of cache lines keeps the rows in different sets.
        let pitch = if steps < 16 { steps } else { (steps.div_ceil(16) | 1) * 16 };
        let m = even_span(shape.m, ctx.cutoff(A_BLOCK) / (4 * steps) + 2 * MR, MR);
        let n = even_span(shape.n, (ctx.cutoff(B_BLOCK) / (4 * steps)).min(COLUMNS), width);
        let lens = [(m * pitch).next_multiple_of(16), steps * n, MR * n];
        Self { block: Shape { m, k, n }, pitch, lens }
    }
}

/// The bytes that [`multiply`] needs.
pub fn bytes(ctx: &Context, recipe: &Recipe, shape: Shape) -> usize {
    Buffer::<u32>::bytes(Blocking::new(ctx, recipe, shape).lens.iter().sum())
}

/// `c ← ab`, `c + ab` or `c − ab` for a shape that is not empty, on this thread.
pub fn multiply<W: Word>(
    ctx: &Context,
    recipe: &Recipe,
    mut c: MatMut<'_, W>,
    a: MatRef<'_, W>,
    b: MatRef<'_, W>,
    mut update: Update,
) -> Result<()> {
    let (cpu, shape, micro) = (ctx.cpu(), Shape::of(a, b), recipe.micro);
    let Blocking { block, pitch, lens } = Blocking::new(ctx, recipe, shape);
    let len = lens.iter().sum();
    let mut room =
        ROOM.take().filter(|room| room.len() >= len).map_or_else(|| Buffer::zeros(len), Ok)?;
    let (packed_a, rest) = room.split_at_mut(lens[0]);
    let (packed_b, sums) = rest.split_at_mut(lens[1]);

    for depth in spans(shape.k, block.k) {
        let steps = depth.len().div_ceil(micro.lanes.terms());
        debug_assert!(steps <= recipe.steps);
        for pass in recipe.passes() {
            let settle = Settle::new(recipe, pass.weight, update);
            update = update.continued();
            for rows in spans(shape.m, block.m) {
                pack_a(
                    cpu,
                    recipe,
                    pass.left,
                    packed_a,
                    pitch,
                    a.block(rows.clone(), depth.clone()),
                );
                for cols in spans(shape.n, block.n) {
                    ctx.check()?;
                    pack_b(cpu, recipe, pass.right, packed_b, b.block(depth.clone(), cols.clone()));
                    let padded = cols.len().next_multiple_of(micro.width);
                    let sums = &mut sums[..MR * padded];
                    let mut c = c.block_mut(rows.clone(), cols);
                    for strip in spans(rows.len(), MR) {
                        let a = &packed_a[strip.start * pitch..];
                        strip.clone().for_each(|i| c.view().prefetch(i));
                        micro.multiply(a, pitch, packed_b, steps, recipe.fold, sums);
                        settle.apply(cpu, c.block_mut(strip, ..), sums, padded);
                    }
                }
            }
        }
    }
    ROOM.set(Some(room));
    Ok(())
}
