//! Arithmetic across vector lanes, with run-time dispatch.
//!
//! A formula written once against [`Real`] runs on one `f64` or on a whole register of them. Data lives in
//! rows of [`LANES`] numbers; a register narrower than that takes a row in several *parts*.
//!
//! Code that is generic over [`Real`] must be `#[inline(always)]` and do no arithmetic inside closures:
//! only what is inlined into [`Path::run`] is compiled with that path's instructions.

mod dispatch;
mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::ops::{Add, Div, Mul, Neg, Sub};

pub use dispatch::{Kernel, Path, prefetch};

/// How many values one row of storage holds.
pub const LANES: usize = 8;

/// One value for each lane, on its own cache line.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(64))]
pub struct Lanes(pub [f64; LANES]);

/// [`Lanes`] in single precision, for numbers that only steer an iteration.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(32))]
pub struct SingleLanes(pub [f32; LANES]);

/// `WIDTH` real numbers that are computed on together.
pub trait Real:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> + Neg<Output = Self>
{
    /// The number of lanes; it divides [`LANES`].
    const WIDTH: usize;
    /// One truth value a lane.
    type Mask: Copy;

    fn splat(value: f64) -> Self;
    /// `self * factor + addend`, fused where the processor can.
    fn times_plus(self, factor: Self, addend: Self) -> Self;
    /// `minuend - self * factor`, fused where the processor can.
    fn times_from(self, factor: Self, minuend: Self) -> Self;
    /// The smaller value, or `other` where either is not a number.
    fn lesser(self, other: Self) -> Self;
    /// The larger value, or `other` where either is not a number.
    fn greater(self, other: Self) -> Self;
    fn magnitude(self) -> Self;

    fn above(self, other: Self) -> Self::Mask;
    fn equals(self, other: Self) -> Self::Mask;
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    fn all(mask: Self::Mask) -> bool;

    fn load(from: &Lanes, part: usize) -> Self;
    fn store(self, into: &mut Lanes, part: usize);
    fn load_single(from: &SingleLanes, part: usize) -> Self;
    fn store_single(self, into: &mut SingleLanes, part: usize);

    /// Looks up a row of a table for each lane, and returns the rows' columns.
    ///
    /// `find` is given the lane's own value and the whole part of its `hint`, which lies in `0..2^31`.
    fn look_up<'a>(self, hint: Self, find: impl Fn(f64, u32) -> &'a Lanes) -> [Self; LANES];

    #[inline(always)]
    fn zero() -> Self {
        Self::splat(0.0)
    }

    /// The value where the mask holds, and zero elsewhere.
    #[inline(always)]
    fn only(self, mask: Self::Mask) -> Self {
        Self::select(mask, self, Self::zero())
    }

    #[inline(always)]
    fn between(self, low: Self, high: Self) -> Self {
        self.greater(low).lesser(high)
    }
}
