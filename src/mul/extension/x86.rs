//! The x86 kernels of extension fields: byte shuffles, GFNI, and carry-less multiplication. Each
//! type here is made only inside a function that has its instructions enabled.

use std::arch::x86_64::*;

use super::bytes::{Lanes, Task, perform};
use crate::field::Word;
use crate::field::extension::{ByteTables, Quotient};
use crate::isa::Cpu;

/// Does `task` with vectors, or gives it back if the CPU has none.
pub(super) fn try_bytes<'a>(cpu: Cpu, tables: &ByteTables, task: Task<'a>) -> Option<Task<'a>> {
    let kernel: unsafe fn(&ByteTables, Task<'_>) = match (tables.pieces, tables.parts) {
        _ if cpu.avx2().is_none() => return Some(task),
        (_, 1) if cpu.avx512_gfni().is_some() => affine_512,
        (_, 1) if cpu.gfni().is_some() => affine_256,
        (1, 1) => shuffles::<1, 1, 4>,
        (2, 1) => shuffles::<2, 1, 4>,
        (1, 2) => shuffles::<1, 2, 2>,
        (2, 2) => shuffles::<2, 2, 2>,
        (2, 3) => shuffles::<2, 3, 1>,
        (2, 4) => shuffles::<2, 4, 1>,
        (3, 3) => shuffles::<3, 3, 1>,
        (3, 5) => shuffles::<3, 5, 1>,
        _ => unreachable!("these are all the fields of at most 256 elements"),
    };
    // SAFETY: the tokens prove the features of the kernel that was chosen.
    unsafe { kernel(tables, task) };
    None
}

#[target_feature(enable = "avx2")]
fn shuffles<const PIECES: usize, const PARTS: usize, const ROWS: usize>(
    tables: &ByteTables,
    task: Task<'_>,
) {
    let (radix, p) = (usize::from(tables.radix), usize::from(tables.residues[3][1]));
    // A part starts below p, and each multiple adds at most p − 1 for each piece.
    let period = if PARTS == 1 { usize::MAX } else { (256 - p) / (PIECES * (p - 1)) };
    debug_assert!(PARTS == 1 || (p - 1) * (1 + period * PIECES) <= 255);
    let lanes = Shuffles::<PIECES, PARTS> {
        multiples: tables
            .shuffles
            .as_chunks()
            .0
            .as_chunks()
            .0
            .try_into()
            .expect("a table for each byte"),
        residues: &tables.residues,
        radix: radix as u16,
        reciprocals: [1, 2].map(|i| 65536usize.div_ceil(radix.pow(i)) as u16),
        p: p as u8,
        period,
    };
    perform::<_, ROWS>(lanes, tables, task);
}

/// Lookups by `vpshufb`. One part means characteristic 2.
#[derive(Clone, Copy)]
struct Shuffles<'a, const PIECES: usize, const PARTS: usize> {
    multiples: &'a [[[[u8; 16]; PIECES]; PARTS]; 256],
    residues: &'a [[u8; 16]; 7],
    radix: u16,
    /// `⌈2¹⁶ / d⌉` for the radix and its square; it divides bytes exactly, as `255·d < 2¹⁶`.
    reciprocals: [u16; 2],
    p: u8,
    period: usize,
}

/// A register: it has no padding, and any bytes are a value of it.
trait Register: Copy {}
impl Register for __m128i {}
impl Register for __m256i {}
impl Register for __m512i {}

#[inline(always)]
fn read<V: Register>(x: &[u8]) -> V {
    // SAFETY: the slice has as many bytes as a register.
    unsafe { x[..size_of::<V>()].as_ptr().cast::<V>().read_unaligned() }
}

#[inline(always)]
fn write<V: Register>(vector: V, dst: &mut [u8]) {
    // SAFETY: the slice has as many bytes as a register.
    unsafe { dst[..size_of::<V>()].as_mut_ptr().cast::<V>().write_unaligned(vector) }
}

impl<const PIECES: usize, const PARTS: usize> Shuffles<'_, PIECES, PARTS> {
    #[inline(always)]
    fn look_up(self, table: &[u8; 16], indices: __m256i) -> __m256i {
        // SAFETY: `self` exists only under AVX2.
        unsafe { _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(read(table)), indices) }
    }

    #[inline(always)]
    fn halves(self, x: __m256i) -> [__m256i; 2] {
        // SAFETY: `self` exists only under AVX2.
        unsafe {
            let mask = _mm256_set1_epi8(15);
            [_mm256_and_si256(x, mask), _mm256_and_si256(_mm256_srli_epi16::<4>(x), mask)]
        }
    }
}

impl<const PIECES: usize, const PARTS: usize> Lanes for Shuffles<'_, PIECES, PARTS> {
    const WIDTH: usize = 32;
    type Pieces = [__m256i; PIECES];
    type Sum = [__m256i; PARTS];

    #[inline(always)]
    fn period(self) -> usize {
        self.period
    }

    #[inline(always)]
    fn zero(self) -> Self::Sum {
        [read(&[0; 64]); PARTS]
    }

    #[inline(always)]
    fn load(self, x: &[u8]) -> Self::Sum {
        if PARTS == 1 {
            return [read(x); PARTS];
        }
        // Each digit lies in one piece.
        let (mut sum, pieces) = (self.zero(), self.split(x));
        for (j, part) in sum.iter_mut().enumerate() {
            let piece = j / PARTS.div_ceil(PIECES);
            *part = self.look_up(&self.multiples[1][j][piece], pieces[piece]);
        }
        sum
    }

    #[inline(always)]
    fn split(self, x: &[u8]) -> Self::Pieces {
        let mut pieces = [read(x); PIECES];
        if PARTS == 1 && PIECES == 2 {
            let halves = self.halves(pieces[0]);
            pieces.copy_from_slice(&halves);
            return pieces;
        }
        for i in (1..PIECES).rev() {
            // SAFETY: `self` exists only under AVX2.
            unsafe {
                let (rest, odd) = (pieces[0], _mm256_set1_epi16(!0xFF));
                let reciprocal = _mm256_set1_epi16(self.reciprocals[i - 1] as i16);
                let low = _mm256_mulhi_epu16(_mm256_andnot_si256(odd, rest), reciprocal);
                let high = _mm256_mulhi_epu16(_mm256_and_si256(odd, rest), reciprocal);
                pieces[i] = _mm256_or_si256(low, _mm256_and_si256(odd, high));
                // No byte of this product exceeds that of `rest`, so none carries.
                let place = _mm256_set1_epi16(self.radix.pow(i as u32) as i16);
                pieces[0] = _mm256_sub_epi8(rest, _mm256_mullo_epi16(pieces[i], place));
            }
        }
        pieces
    }

    #[inline(always)]
    fn add_multiple(self, mut sum: Self::Sum, c: u8, x: Self::Pieces) -> Self::Sum {
        for (part, tables) in sum.iter_mut().zip(&self.multiples[usize::from(c)]) {
            for (table, piece) in tables.iter().zip(x) {
                let term = self.look_up(table, piece);
                // SAFETY: `self` exists only under AVX2.
                *part = unsafe {
                    if PARTS == 1 {
                        _mm256_xor_si256(*part, term)
                    } else {
                        _mm256_add_epi8(*part, term)
                    }
                };
            }
        }
        sum
    }

    #[inline(always)]
    fn fold(self, mut sum: Self::Sum) -> Self::Sum {
        for part in &mut sum[usize::from(PARTS == 1)..] {
            let [low, high] = self.halves(*part);
            let [low, high] =
                [self.look_up(&self.residues[0], low), self.look_up(&self.residues[1], high)];
            // SAFETY: `self` exists only under AVX2.
            *part = unsafe {
                let both = _mm256_add_epi8(low, high);
                _mm256_min_epu8(both, _mm256_sub_epi8(both, _mm256_set1_epi8(self.p as i8)))
            };
        }
        sum
    }

    #[inline(always)]
    fn store(self, sum: Self::Sum, dst: &mut [u8]) {
        let mut codes = sum[0];
        for (&digit, places) in sum.iter().zip(&self.residues[2..]).skip(1) {
            // SAFETY: `self` exists only under AVX2.
            codes = unsafe { _mm256_add_epi8(codes, self.look_up(places, digit)) };
        }
        write(codes, dst);
    }
}

macro_rules! affine {
    ($($kernel:ident $features:literal $vector:ty, $splat:ident $apply:ident $xor:ident;)*) => {$(
        #[target_feature(enable = $features)]
        fn $kernel(tables: &ByteTables, task: Task<'_>) {
            #[derive(Clone, Copy)]
            struct Affine<'a>(&'a [u64; 256]);

            impl Lanes for Affine<'_> {
                const WIDTH: usize = size_of::<$vector>();
                type Pieces = $vector;
                type Sum = $vector;

                #[inline(always)]
                fn zero(self) -> $vector {
                    read(&[0; 64])
                }

                #[inline(always)]
                fn load(self, x: &[u8]) -> $vector {
                    read(x)
                }

                #[inline(always)]
                fn split(self, x: &[u8]) -> $vector {
                    read(x)
                }

                #[inline(always)]
                fn add_multiple(self, sum: $vector, c: u8, x: $vector) -> $vector {
                    // SAFETY: `self` exists only under the features of the enclosing function.
                    unsafe { $xor(sum, $apply::<0>(x, $splat(self.0[usize::from(c)] as i64))) }
                }

                #[inline(always)]
                fn store(self, sum: $vector, dst: &mut [u8]) {
                    write(sum, dst);
                }
            }
            perform::<_, 4>(Affine(&tables.matrices), tables, task);
        }
    )*};
}

affine! {
    affine_256 "avx2,gfni" __m256i, _mm256_set1_epi64x _mm256_gf2p8affine_epi64_epi8 _mm256_xor_si256;
    affine_512 "avx512f,avx512bw,gfni" __m512i, _mm512_set1_epi64 _mm512_gf2p8affine_epi64_epi8 _mm512_xor_si512;
}

/// Products in GF(2^k) by `pclmulqdq`, with Barrett's reduction modulo `F = f · x^(64−k)`.
#[derive(Clone, Copy)]
pub(super) struct Carryless {
    /// `64 − k`.
    shift: u32,
    /// `F − x⁶⁴`.
    low: u64,
    /// `⌊x¹²⁸ / F⌋ − x⁶⁴`.
    reciprocal: u64,
}

impl Carryless {
    /// Whether the CPU has the instruction.
    pub(super) fn is_on(cpu: Cpu) -> bool {
        cpu.avx2().is_some() && is_x86_feature_detected!("pclmulqdq")
    }

    pub(super) fn new(cpu: Cpu, field: &Quotient) -> Option<Self> {
        let shift = 64 - field.degree() as u32;
        let low = field.overflow_code() << shift;
        // SAFETY: `is_on` has found the instruction.
        Self::is_on(cpu).then(|| Self { shift, low, reciprocal: unsafe { reciprocal(low) } })
    }

    /// `dst ← dst + c · src`, or `c · dst` without a `src`.
    pub(super) fn blend<W: Word>(self, dst: &mut [W], c: u64, src: Option<&[W]>) {
        #[target_feature(enable = "pclmulqdq")]
        fn run<W: Word>(field: Carryless, dst: &mut [W], c: u64, src: Option<&[W]>) {
            for j in 0..dst.len() {
                let (kept, x) = src.map_or((0, dst[j]), |src| (dst[j].bits(), src[j]));
                let product = wide(c << field.shift, x.bits());
                dst[j] = W::truncate(kept ^ field.reduce(product));
            }
        }
        // SAFETY: `new` has found the instruction.
        unsafe { run(self, dst, c, src) }
    }

    /// The inner product.
    pub(super) fn dot<W: Word>(self, x: &[W], y: &[W]) -> u64 {
        #[target_feature(enable = "pclmulqdq")]
        fn run<W: Word>(field: Carryless, x: &[W], y: &[W]) -> u64 {
            let mut sum = _mm_setzero_si128();
            for (x, y) in x.iter().zip(y) {
                sum = _mm_xor_si128(sum, wide(x.bits(), y.bits()));
            }
            field.reduce(bytemuck::cast(bytemuck::cast::<_, u128>(sum) << field.shift))
        }
        // SAFETY: `new` has found the instruction.
        unsafe { run(self, x, y) }
    }

    /// `(x mod F) / x^(64−k)`.
    #[inline]
    #[target_feature(enable = "pclmulqdq")]
    fn reduce(self, x: __m128i) -> u64 {
        let constants = _mm_set_epi64x(self.reciprocal as i64, self.low as i64);
        let quotient = _mm_xor_si128(x, _mm_clmulepi64_si128::<0x11>(x, constants));
        let rest = _mm_xor_si128(x, _mm_clmulepi64_si128::<0x01>(quotient, constants));
        _mm_cvtsi128_si64(rest) as u64 >> self.shift
    }
}

#[inline]
#[target_feature(enable = "pclmulqdq")]
fn wide(a: u64, b: u64) -> __m128i {
    _mm_clmulepi64_si128::<0>(_mm_cvtsi64_si128(a as i64), _mm_cvtsi64_si128(b as i64))
}

/// `⌊x¹²⁸ / (x⁶⁴ + low)⌋ − x⁶⁴`. With `e = low / x⁶⁴`, `1 / (1 + e) = (1 + e)(1 + e²)(1 + e⁴)…`.
#[target_feature(enable = "pclmulqdq")]
fn reciprocal(low: u64) -> u64 {
    let high = |a, b| bytemuck::cast::<_, [u64; 2]>(wide(a, b))[1];
    let (mut fraction, mut power) = (low, high(low, low));
    while power != 0 {
        (fraction, power) = (fraction ^ power ^ high(fraction, power), high(power, power));
    }
    fraction
}
