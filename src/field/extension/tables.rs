//! Tables for the fields of at most 2¹⁶ elements.

use super::Quotient;

/// Logarithms to the base of a generator. That of 0 is `2(q − 1)`, and the powers from there on
/// are 0, so that a product needs no test.
#[derive(Debug)]
pub struct Logarithms {
    log: Vec<u32>,
    exp: Vec<u16>,
}

impl Logarithms {
    pub(super) fn new(field: &Quotient) -> Self {
        let (units, generator) = (field.largest() as usize, field.generator());
        let (mut log, mut exp) = (vec![2 * units as u32; units + 1], vec![0; 4 * units + 1]);
        let mut power = 1;
        for i in 0..units {
            (log[power as usize], exp[i], exp[units + i]) = (i as u32, power as u16, power as u16);
            power = field.mul(power, generator);
        }
        Self { log, exp }
    }

    /// `a · b`.
    #[inline(always)]
    pub fn mul(&self, a: u64, b: u64) -> u64 {
        self.exp[(self.log[a as usize] + self.log[b as usize]) as usize].into()
    }

    /// `1 / a`, for `a ≠ 0`.
    pub fn inv(&self, a: u64) -> u64 {
        self.exp[self.log.len() - 1 - self.log[a as usize] as usize].into()
    }
}

/// The bits of a digit that is spread out; the five of GF(243) fit a word.
pub const SPREAD_BITS: usize = 12;

/// A function of two bytes.
pub type Square = Box<[[u8; 256]; 256]>;

/// The whole tables of a field of at most 256 elements, padded with zeros.
#[derive(Debug)]
pub struct ByteTables {
    /// `a · b`.
    pub products: Square,
    /// `a + b`.
    pub sums: Square,
    /// In odd characteristic, each element with [`SPREAD_BITS`] bits for each of its digits.
    pub spread: Box<[u64; 256]>,
    /// The largest power of `p` up to 16. The digits of a code in this radix are its *pieces*.
    pub radix: u8,
    /// How many pieces a code has.
    pub pieces: usize,
    /// In how many bytes a product is summed: one in characteristic 2, else one for each digit.
    pub parts: usize,
    /// For each `c`, each part and each piece: that part of `c` times each value of that piece.
    pub shuffles: Vec<[u8; 16]>,
    /// In odd characteristic, `i mod p`, `16i mod p`, and then `i·pʲ` for each digit `j`.
    pub residues: [[u8; 16]; 7],
    /// For each `c`, the 8×8 bit matrix of `x ↦ c · x` as GFNI takes it, in characteristic 2: byte
    /// `7 − i` selects the bits of `x` that add up to bit `i`.
    pub matrices: Box<[u64; 256]>,
}

fn bytes(value: impl Fn(u64) -> u64) -> [u8; 16] {
    std::array::from_fn(|i| value(i as u64) as u8)
}

impl ByteTables {
    pub(super) fn new(field: &Quotient, logarithms: &Logarithms) -> Self {
        let square = |value: &dyn Fn(u64, u64) -> u64| -> Square {
            let mut rows = vec![[0; 256]; 256];
            for a in 0..=field.largest() {
                (0..=field.largest())
                    .for_each(|b| rows[a as usize][b as usize] = value(a, b) as u8);
            }
            rows.try_into().expect("there are 256 rows")
        };
        let products = square(&|a, b| logarithms.mul(a, b));
        let (p, largest) = (field.p(), field.largest());
        let radix = p.pow(16u64.ilog(p));
        let (pieces, parts) = (largest.ilog(radix) + 1, if p == 2 { 1 } else { field.degree() });
        let mut shuffles = Vec::new();
        for row in products.iter() {
            for part in 0..parts as u32 {
                let select = |x: u8| if p == 2 { x } else { x / p.pow(part) as u8 % p as u8 };
                let table =
                    |piece| bytes(|i| select(row[(i * radix.pow(piece) % 256) as usize]).into());
                shuffles.extend((0..pieces).map(table));
            }
        }
        let residues = std::array::from_fn(|t| match t {
            0 => bytes(|i| i % p),
            1 => bytes(|i| 16 * i % p),
            _ => bytes(|i| i * p.pow(t as u32 - 2)),
        });
        let spread = |code: usize| {
            let places = field.digits(code as u64).zip((0..60).step_by(SPREAD_BITS));
            places.map(|(digit, place)| digit << place).sum()
        };
        let matrix = |row: &[u8; 256]| {
            let selection = |i: usize| (0..8).fold(0, |bits, j| bits | (row[1 << j] >> i & 1) << j);
            u64::from_be_bytes(std::array::from_fn(selection))
        };
        Self {
            spread: Box::new(std::array::from_fn(spread)),
            radix: radix as u8,
            pieces: pieces as usize,
            parts,
            shuffles,
            residues,
            matrices: Box::new(products.each_ref().map(matrix)),
            sums: square(&|a, b| field.add(a, b)),
            products,
        }
    }
}
