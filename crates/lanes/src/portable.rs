//! [`Real`] in plain Rust: one `f64`, and short arrays that the compiler vectorises where it can.

use std::array::from_fn;
use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::{LANES, Lanes, Real, SingleLanes};

impl Real for f64 {
    const WIDTH: usize = 1;
    type Mask = bool;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        value
    }
    // Not `mul_add`, which is a slow library call where the target has no fused instruction.
    #[inline(always)]
    fn times_plus(self, factor: Self, addend: Self) -> Self {
        self * factor + addend
    }
    #[inline(always)]
    fn times_from(self, factor: Self, minuend: Self) -> Self {
        minuend - self * factor
    }
    #[inline(always)]
    fn lesser(self, other: Self) -> Self {
        if self < other { self } else { other }
    }
    #[inline(always)]
    fn greater(self, other: Self) -> Self {
        if self > other { self } else { other }
    }
    #[inline(always)]
    fn magnitude(self) -> Self {
        self.abs()
    }
    #[inline(always)]
    fn above(self, other: Self) -> bool {
        self > other
    }
    #[inline(always)]
    fn equals(self, other: Self) -> bool {
        self == other
    }
    #[inline(always)]
    fn select(mask: bool, yes: Self, no: Self) -> Self {
        std::hint::select_unpredictable(mask, yes, no)
    }
    #[inline(always)]
    fn all(mask: bool) -> bool {
        mask
    }
    #[inline(always)]
    fn load(from: &Lanes, part: usize) -> Self {
        from.0[part]
    }
    #[inline(always)]
    fn store(self, into: &mut Lanes, part: usize) {
        into.0[part] = self;
    }
    #[inline(always)]
    fn load_single(from: &SingleLanes, part: usize) -> Self {
        from.0[part].into()
    }
    #[inline(always)]
    fn store_single(self, into: &mut SingleLanes, part: usize) {
        into.0[part] = self as f32;
    }
    #[inline(always)]
    fn look_up<'a>(self, hint: Self, find: impl Fn(f64, u32) -> &'a Lanes) -> [Self; LANES] {
        find(self, hint as u32).0
    }
}

/// Two lanes: the register width that every 64-bit processor has.
#[derive(Clone, Copy)]
pub(crate) struct Portable([f64; 2]);

macro_rules! lane_by_lane {
    ($($name:ident $method:ident),*) => {$(
        impl $name for Portable {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(from_fn(|lane| self.0[lane].$method(other.0[lane])))
            }
        }
    )*};
}
lane_by_lane!(Add add, Sub sub, Mul mul, Div div);

impl Neg for Portable {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(self.0.map(f64::neg))
    }
}

impl Real for Portable {
    const WIDTH: usize = 2;
    type Mask = [bool; 2];

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([value; 2])
    }
    #[inline(always)]
    fn times_plus(self, factor: Self, addend: Self) -> Self {
        self * factor + addend
    }
    #[inline(always)]
    fn times_from(self, factor: Self, minuend: Self) -> Self {
        minuend - self * factor
    }
    #[inline(always)]
    fn lesser(self, other: Self) -> Self {
        Self(from_fn(|lane| self.0[lane].lesser(other.0[lane])))
    }
    #[inline(always)]
    fn greater(self, other: Self) -> Self {
        Self(from_fn(|lane| self.0[lane].greater(other.0[lane])))
    }
    #[inline(always)]
    fn magnitude(self) -> Self {
        Self(self.0.map(f64::abs))
    }
    #[inline(always)]
    fn above(self, other: Self) -> Self::Mask {
        from_fn(|lane| self.0[lane] > other.0[lane])
    }
    #[inline(always)]
    fn equals(self, other: Self) -> Self::Mask {
        from_fn(|lane| self.0[lane] == other.0[lane])
    }
    #[inline(always)]
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
        Self(from_fn(|lane| f64::select(mask[lane], yes.0[lane], no.0[lane])))
    }
    #[inline(always)]
    fn all(mask: Self::Mask) -> bool {
        mask[0] & mask[1]
    }
    #[inline(always)]
    fn load(from: &Lanes, part: usize) -> Self {
        Self(from.0.as_chunks().0[part])
    }
    #[inline(always)]
    fn store(self, into: &mut Lanes, part: usize) {
        into.0.as_chunks_mut().0[part] = self.0;
    }
    #[inline(always)]
    fn load_single(from: &SingleLanes, part: usize) -> Self {
        Self(from.0.as_chunks().0[part].map(f64::from))
    }
    #[inline(always)]
    fn store_single(self, into: &mut SingleLanes, part: usize) {
        into.0.as_chunks_mut().0[part] = self.0.map(|value| value as f32);
    }
    #[inline(always)]
    fn look_up<'a>(self, hint: Self, find: impl Fn(f64, u32) -> &'a Lanes) -> [Self; LANES] {
        let (first, second) = (find(self.0[0], hint.0[0] as u32), find(self.0[1], hint.0[1] as u32));
        from_fn(|column| Self([first.0[column], second.0[column]]))
    }
}
