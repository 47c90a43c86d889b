//! The product over GF(2) by GFNI's affine instruction, which multiplies each byte of a vector
//! by an 8×8 matrix of bits.
//!
//! All three matrices are cut into blocks of 64×64. A block of A or C is held as eight vectors,
//! one for each column of bytes; a block of B as 64 matrices for the instruction. The loops around
//! them are those of Goto and van de Geijn (2008).

use std::sync::OnceLock;

use super::transpose::turn_bytes;
use super::{Bits, Gf2, low_mask, thin};
use crate::context::{Context, Cutoff, even_span, spans};
use crate::error::Result;
use crate::gemm::Shape;
use crate::isa::{Cpu, one_turn_at_a_time};
use crate::kernel::{Blocks, Update};
use crate::matrix::{Buffer, Mat, MatMut, MatRef};

/// The most rows of A that are laid out at a time, and the most rows and columns of B.
const HEIGHT: Cutoff = Cutoff::new("gfni_height", 512);
const SIDE: Cutoff = Cutoff::new("gfni_side", 4096);

type Block = [[u64; 8]; 8];

/// 64 bytes in registers.
trait Vector: Copy {
    /// How many sums fit the registers: 4 or 8.
    const SUMS: usize;

    fn load(words: [u64; 8]) -> Self;
    fn words(self) -> [u64; 8];
    fn xor(self, other: Self) -> Self;
    /// `gf2p8affineqb` with no constant: bit `i` of a byte of the result is the parity of that
    /// byte of `self` and byte `7 − i` of the same word of `matrices`.
    fn affine(self, matrices: Self) -> Self;
}

/// Cell `j` of up to 64 rows, by columns of bytes. Within a word, row `i` is in byte `i ^ flip`.
#[inline(always)]
fn gather(src: MatRef<'_, Bits>, j: usize, flip: usize) -> Block {
    let mut block = [[0; 8]; 8];
    for i in 0..src.rows().min(64) {
        one_turn_at_a_time();
        block[(i ^ flip) % 8][i / 8] = src.row(i)[j].0;
    }
    turn_bytes(&mut block);
    block
}

/// The sum of the products of a row of blocks and a column of blocks.
#[inline(always)]
fn inner_product<V: Vector>(left: &[Block], right: &[Block]) -> Block {
    let mut product = [[0; 8]; 8];
    for first in (0..8).step_by(V::SUMS) {
        let mut sums = [V::load([0; 8]); 8];
        for (a, b) in left.iter().zip(right) {
            let b = &b[first..first + V::SUMS];
            // Two terms at a time, which is one instruction of ternary logic.
            for t in [0, 2, 4, 6] {
                let (x, y) = (V::load(a[t]), V::load(a[t + 1]));
                for s in 0..V::SUMS {
                    let (u, v) = (V::load([b[s][t]; 8]), V::load([b[s][t + 1]; 8]));
                    sums[s] = sums[s].xor(x.affine(u)).xor(y.affine(v));
                }
            }
        }
        for s in 0..V::SUMS {
            product[first + s] = sums[s].words();
        }
    }
    product
}

/// The part of a product that is laid out at a time.
fn part(ctx: &Context, shape: Shape) -> Shape {
    let side = |len| even_span(len, ctx.cutoff(SIDE), 64);
    Shape { m: even_span(shape.m, ctx.cutoff(HEIGHT), 64), k: side(shape.k), n: side(shape.n) }
}

fn scratch_words(part: Shape) -> usize {
    (part.m + part.n) * (part.k / 64)
}

#[inline(always)]
fn multiply<V: Vector>(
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
    let part = part(ctx, shape);
    let mut scratch = Buffer::<u64>::zeros(scratch_words(part))?;
    let blocks: &mut [Block] = bytemuck::cast_slice_mut(&mut scratch);
    let (left, right) = blocks.split_at_mut(part.m / 64 * (part.k / 64));
    // With the rows of an 8×8 block as its matrix, the instruction makes of this the transpose.
    let turning = V::load([0x0102_0408_1020_4080; 8]);
    for cols in spans(shape.n, part.n) {
        for inner in spans(shape.k, part.k) {
            let (depth, width) = (inner.len().div_ceil(64), cols.len().div_ceil(64));
            // Zero rows make harmless whatever A holds beyond its last column.
            for t in 0..depth {
                let rows = b.block(inner.start + 64 * t..inner.end, cols.clone());
                for j in 0..width {
                    for (to, from) in right[j * depth + t].iter_mut().zip(gather(rows, j, 7)) {
                        *to = turning.affine(V::load(from)).words();
                    }
                }
            }
            let kept = if update == Update::Set && inner.start == 0 { 0 } else { u64::MAX };
            for rows in spans(shape.m, part.m) {
                ctx.check()?;
                let strips =
                    spans(rows.len(), 64).map(|i| rows.start + i.start..rows.start + i.end);
                for (strip, blocks) in strips.clone().zip(left.chunks_exact_mut(depth)) {
                    let strip = a.block(strip, inner.clone());
                    for (t, block) in blocks.iter_mut().enumerate() {
                        *block = gather(strip, t, 0);
                    }
                }
                for (j, column) in right.chunks_exact(depth).take(width).enumerate() {
                    let (cell, mask) = (cols.start / 64 + j, low_mask(cols.len() - 64 * j));
                    for (strip, blocks) in strips.clone().zip(left.chunks_exact(depth)) {
                        let mut sum = inner_product::<V>(blocks, column);
                        turn_bytes(&mut sum);
                        for (i, row) in strip.enumerate() {
                            one_turn_at_a_time();
                            let cell = &mut c.row_mut(row)[cell];
                            cell.merge(cell.0 & kept ^ sum[i % 8][i / 8 % 8], mask);
                        }
                    }
                }
            }
        }
    }
    Ok(())
}

pub(super) type Routine =
    fn(&Context, MatMut<'_, Bits>, MatRef<'_, Bits>, MatRef<'_, Bits>, Update) -> Result<()>;

/// Whether `routine` agrees with sums of rows on one ragged product. Some emulators get the
/// instruction wrong.
fn passes_check(cpu: Cpu, routine: Routine) -> Result<bool> {
    let noise = |i: usize, j: usize| {
        Bits((0x9E37_79B9_7F4A_7C15u64.wrapping_mul((3 * i + j + 1) as u64) >> 7).wrapping_pow(3))
    };
    let (ctx, a) = (&Context::on(cpu), Mat::from_fn(70, 70, noise)?);
    let mut c = Mat::zeros(70, 70)?;
    routine(ctx, c.view_mut(), a.view(), a.view(), Update::Set)?;
    thin::by_rows(&Context::on(Cpu::PORTABLE), c.view_mut(), a.view(), a.view(), Update::Add)?;
    Ok((0..70).all(|i| c.row(i) == [Bits(0); 2]))
}

/// A kernel that this CPU has, and that gave the right answer when it was tried.
#[derive(Debug, Clone, Copy)]
pub struct Kernel {
    routine: Routine,
    bits: usize,
}

impl Kernel {
    /// The widest kernel whose instructions `cpu` has, untried.
    fn offered(cpu: Cpu) -> Option<Self> {
        #[cfg(target_arch = "x86_64")]
        if let Some(token) = cpu.avx512_gfni() {
            return Some(Self { routine: x86::wide(token), bits: 512 });
        } else if let Some(token) = cpu.gfni() {
            return Some(Self { routine: x86::narrow(token), bits: 256 });
        }
        let _ = cpu;
        None
    }

    /// The kernel for `cpu`, if there is one. Each is tried once in a process.
    #[inline]
    pub fn new(cpu: Cpu) -> Option<Self> {
        static SOUND: [OnceLock<bool>; 2] = [const { OnceLock::new() }; 2];
        let kernel = Self::offered(cpu)?;
        let sound = &SOUND[usize::from(kernel.bits == 512)];
        sound.get_or_init(|| passes_check(cpu, kernel.routine) == Ok(true)).then_some(kernel)
    }

    /// The width of its vectors.
    pub fn bits(self) -> usize {
        self.bits
    }

    /// The estimate for [`multiply`](Self::multiply), from the instruction's nominal rate of 64
    /// bytes a cycle.
    pub fn cycles(self, Shape { m, k, n }: Shape) -> f64 {
        let [m, k, n] = [m, k, n].map(|len| len.div_ceil(64) as f64);
        400.0 + 70.0 * m * k * n + 150.0 * (m * k + k * n) + 250.0 * m * n
    }

    /// The bytes that [`multiply`](Self::multiply) allocates.
    pub fn bytes(self, ctx: &Context, shape: Shape) -> usize {
        Buffer::<u64>::bytes(scratch_words(part(ctx, shape)))
    }

    /// `c ← ab` or `c + ab`, on this thread.
    pub fn multiply(
        self,
        ctx: &Context,
        c: MatMut<'_, Bits>,
        a: MatRef<'_, Bits>,
        b: MatRef<'_, Bits>,
        update: Update,
    ) -> Result<()> {
        (self.routine)(ctx, c, a, b, update)
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Bits, Context, MatMut, MatRef, Result, Routine, Update, Vector, multiply};
    use crate::isa::{Avx512Gfni, Gfni};

    macro_rules! vector {
        ($entry:ident($token:ty), $features:literal, [$register:ty; $count:literal],
         $xor:ident, $affine:ident) => {
            pub(super) fn $entry(_: $token) -> Routine {
                /// It is used only in `run`, which has its features.
                #[derive(Clone, Copy)]
                struct Registers([$register; $count]);

                impl Vector for Registers {
                    const SUMS: usize = 8 / $count;

                    #[inline(always)]
                    fn load(words: [u64; 8]) -> Self {
                        // SAFETY: both are 64 bytes of plain integers.
                        Self(unsafe { std::mem::transmute::<[u64; 8], [$register; $count]>(words) })
                    }

                    #[inline(always)]
                    fn words(self) -> [u64; 8] {
                        // SAFETY: likewise.
                        unsafe { std::mem::transmute::<[$register; $count], [u64; 8]>(self.0) }
                    }

                    #[inline(always)]
                    fn xor(mut self, other: Self) -> Self {
                        for i in 0..$count {
                            // SAFETY: see the type.
                            self.0[i] = unsafe { $xor(self.0[i], other.0[i]) };
                        }
                        self
                    }

                    #[inline(always)]
                    fn affine(mut self, matrices: Self) -> Self {
                        for i in 0..$count {
                            // SAFETY: see the type.
                            self.0[i] = unsafe { $affine::<0>(self.0[i], matrices.0[i]) };
                        }
                        self
                    }
                }

                #[target_feature(enable = $features)]
                fn run(
                    ctx: &Context,
                    c: MatMut<'_, Bits>,
                    a: MatRef<'_, Bits>,
                    b: MatRef<'_, Bits>,
                    update: Update,
                ) -> Result<()> {
                    multiply::<Registers>(ctx, c, a, b, update)
                }
                // SAFETY: the token proves the features.
                |ctx, c, a, b, update| unsafe { run(ctx, c, a, b, update) }
            }
        };
    }

    vector!(
        narrow(Gfni),
        "avx2,gfni",
        [__m256i; 2],
        _mm256_xor_si256,
        _mm256_gf2p8affine_epi64_epi8
    );
    vector!(
        wide(Avx512Gfni),
        "avx512f,avx512bw,avx512vl,gfni",
        [__m512i; 1],
        _mm512_xor_si512,
        _mm512_gf2p8affine_epi64_epi8
    );
}

#[cfg(test)]
mod tests {
    use super::super::tests::check_leaf;
    use super::*;

    /// The instruction as Intel's manual defines it, with `CONSTANT` as its immediate.
    #[derive(Clone, Copy)]
    struct Model<const SUMS: usize, const CONSTANT: u8>([u64; 8]);

    impl<const SUMS: usize, const CONSTANT: u8> Vector for Model<SUMS, CONSTANT> {
        const SUMS: usize = SUMS;

        fn load(words: [u64; 8]) -> Self {
            Self(words)
        }

        fn words(self) -> [u64; 8] {
            self.0
        }

        fn xor(self, other: Self) -> Self {
            Self(std::array::from_fn(|j| self.0[j] ^ other.0[j]))
        }

        fn affine(self, matrices: Self) -> Self {
            Self(std::array::from_fn(|j| {
                let matrix = matrices.0[j].to_le_bytes();
                let bit = |x: u8, i: usize| ((matrix[7 - i] & x).count_ones() as u8 % 2) << i;
                let byte = |x| (0..8).fold(CONSTANT, |byte, i| byte ^ bit(x, i));
                u64::from_le_bytes(self.0[j].to_le_bytes().map(byte))
            }))
        }
    }

    fn contexts(cpu: Cpu) -> [Context; 2] {
        [Context::on(cpu), Context::on(cpu).with_cutoffs(&[(HEIGHT, 64), (SIDE, 128)])]
    }

    #[test]
    fn the_model_gives_the_s_box_of_aes() {
        // FIPS 197, section 5.1.1: the inverse of {53} is {ca}, and its substitute is {ed}.
        let image = Model::<8, 0x63>([0xCA; 8]).affine(Model([0xF1E3_C78F_1F3E_7CF8; 8]));
        assert_eq!(image.0[0] as u8, 0xED);
    }

    #[test]
    fn products_on_the_model() {
        let [whole, cut] = contexts(Cpu::PORTABLE);
        check_leaf(&whole, multiply::<Model<8, 0>>);
        check_leaf(&cut, multiply::<Model<4, 0>>);
    }

    #[test]
    fn the_check_refuses_a_complemented_instruction() {
        assert_eq!(passes_check(Cpu::PORTABLE, multiply::<Model<4, 0>>), Ok(true));
        assert_eq!(passes_check(Cpu::PORTABLE, multiply::<Model<4, 0xFF>>), Ok(false));
    }

    #[test]
    fn products_on_this_cpu() {
        for cpu in Cpu::back_ends() {
            if let Some(kernel) = Kernel::offered(cpu) {
                assert!(Kernel::new(cpu).is_some());
                contexts(cpu).iter().for_each(|ctx| check_leaf(ctx, kernel.routine));
            }
        }
    }
}
