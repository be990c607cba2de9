//! The multilinear element on a box. Places in it run from 0 to 1 along each axis.

type Point = [f64; 3];

/// The Darcy flux along each axis on a box's low face and on its high one. It is linear between them (Raviart and
/// Thomas 1977).
pub type Faces = [[f64; 2]; 3];

#[inline]
pub fn flux_at(faces: &Faces, place: Point) -> Point {
    std::array::from_fn(|axis| faces[axis][0] + place[axis] * (faces[axis][1] - faces[axis][0]))
}

/// Its functions vary along some axes only. Bit k of a corner's number is set on the high side of the kth of them.
#[derive(Clone, Debug)]
pub struct Brick {
    pub axes: Vec<usize>,
}

impl Brick {
    /// Gauss's two points on `[0, 1]`.
    pub const GAUSS: [f64; 2] = [0.211_324_865_405_187_13, 0.788_675_134_594_812_9];

    /// There are as many Gauss points, of equal weight.
    #[inline]
    pub fn corners(&self) -> usize {
        1 << self.axes.len()
    }

    /// The place that takes one of two coordinates along each axis, by the bits of a number.
    #[inline]
    pub fn place(&self, number: usize, coordinates: [f64; 2]) -> Point {
        let mut place = [0.5; 3];
        self.axes.iter().enumerate().for_each(|(bit, &axis)| place[axis] = coordinates[number >> bit & 1]);
        place
    }

    /// Each corner's function: its value, and then its gradient in a box of some widths.
    #[inline]
    pub fn basis(&self, place: Point, widths: Point) -> [[f64; 4]; 8] {
        let mut basis = [[0.0; 4]; 8];
        for (corner, own) in basis.iter_mut().enumerate().take(self.corners()) {
            own[0] = 1.0;
            for (bit, &axis) in self.axes.iter().enumerate() {
                let (factor, slope) =
                    if corner >> bit & 1 == 1 { (place[axis], 1.0) } else { (1.0 - place[axis], -1.0) };
                let value = own[0];
                *own = own.map(|part| part * factor);
                own[1 + axis] = value * slope / widths[axis];
            }
        }
        basis
    }
}
