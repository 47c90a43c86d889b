//! One level of Strassen's scheme inside the blocked driver (Huang, Smith, Henry and van de Geijn,
//! *Strassen's algorithm reloaded*, 2016). Its sums of operands are made while packing, and each
//! strip of a product goes straight to its one or two blocks of C. So the level has no temporaries
//! and no passes over memory of its own. Strassen's form suits this better than Winograd's, whose
//! sums have up to four terms. Odd dimensions are padded with zeros on the way.

use super::packed::{Blocking, Factor};
use super::{Recipe, Shape};
use crate::context::Context;
use crate::error::Result;
use crate::field::Word;
use crate::kernel::Sign::{self, Minus, Plus};
use crate::kernel::Update;
use crate::matrix::{MatMut, MatRef};

/// A block, counted row by row, and perhaps a second one with its sign.
type Form = (usize, Option<(Sign, usize)>);

/// The forms in A, B and C. Each block of C first occurs with a plus.
const PRODUCTS: [[Form; 3]; 7] = [
    [(0, Some((Plus, 3))), (0, Some((Plus, 3))), (0, Some((Plus, 3)))],
    [(2, Some((Plus, 3))), (0, None), (2, Some((Minus, 3)))],
    [(0, None), (1, Some((Minus, 3))), (1, Some((Plus, 3)))],
    [(3, None), (2, Some((Minus, 0))), (0, Some((Plus, 2)))],
    [(0, Some((Plus, 1))), (3, None), (1, Some((Minus, 0)))],
    [(2, Some((Minus, 0))), (0, Some((Plus, 1))), (3, None)],
    [(1, Some((Minus, 3))), (2, Some((Plus, 3))), (0, None)],
];

/// The shape of the seven products.
pub fn half(Shape { m, k, n }: Shape) -> Shape {
    Shape { m: m.div_ceil(2), k: k.div_ceil(2), n: n.div_ceil(2) }
}

/// The bytes that [`multiply`] needs.
pub fn bytes(ctx: &Context, recipe: &Recipe, shape: Shape) -> usize {
    Blocking::new(ctx, recipe, half(shape)).staged().bytes()
}

/// `c ← ab`, `c + ab` or `c − ab` for a shape that is not empty, on this thread.
pub fn multiply<W: Word>(
    ctx: &Context,
    recipe: &Recipe,
    c: MatMut<'_, W>,
    a: MatRef<'_, W>,
    b: MatRef<'_, W>,
    update: Update,
) -> Result<()> {
    let block @ Shape { m, k, n } = half(Shape::of(a, b));
    let blocking = Blocking::new(ctx, recipe, block).staged();
    let (a, b, mut c) = (a.quarters(m, k), b.quarters(k, n), c.quarters(m, n));
    let mut unset = [update == Update::Set; 4];
    for [in_a, in_b, (first, second)] in PRODUCTS {
        let factors = [(a, in_a), (b, in_b)].map(|(blocks, (first, second))| Factor {
            first: blocks[first],
            second: second.map(|(sign, index)| (sign, blocks[index])),
        });
        let targets = c.iter_mut().enumerate().filter_map(|(index, quarter)| {
            let (sign, _) =
                [Some((Plus, first)), second].into_iter().flatten().find(|x| x.1 == index)?;
            let fresh = std::mem::take(&mut unset[index]);
            Some((
                quarter.view_mut(),
                if fresh { Update::Set } else { (sign * update.sign()).into() },
            ))
        });
        blocking.multiply(ctx, recipe, &mut targets.collect::<Vec<_>>(), factors)?;
    }
    Ok(())
}
