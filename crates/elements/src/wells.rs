//! Upright wells on nodes. A well's index makes the discrete flow into its node that of the radial solution,
//! given that the neighbouring nodes follow that solution (Peaceman 1978; for elements, Chen and Zhang 2009):
//!
//! ```text
//! index = W sum T / (sum T (ln(r / radius) + skin) - W)
//! ```
//!
//! The sums run over the neighbours, T is minus the entry of the stiffness matrix, and W is the angle around the
//! well times mobility and length. Distances and angles are those that make the rock isotropic.

use std::collections::HashMap;

use fissura_case::SinglePhaseCase as Case;
use fissura_case::schema::WellKind;
use fissura_case::schema::single_phase::{Change, Well as Given};
use fissura_flow::single_phase::{Control, Well};
use fissura_mesh::Point;
use fissura_mesh::vector::{cross, difference, dot, length};
use fissura_parallel::Failure;

use crate::Layout;
use crate::law::Law;
use crate::media::{Media, Piece};

/// Some owned unknowns, each with a weight.
pub(crate) type Tap = Vec<(usize, f64)>;

/// For the rock and for the fractures: W, the sum of T, and that of T times the logarithm. Then the index of the
/// fractures that the well lies in, where the flow is linear.
type Sums = [f64; 7];

/// What a cell or a face adds for one of its corners. `is_open` says which of the corners the well has.
fn sums(
    layout: &Layout,
    piece: Piece,
    mobility: Point,
    given: &Given,
    (corner, is_open): (usize, &[bool]),
) -> Sums {
    let (mut sums, radius) = (Sums::default(), given.radius.unwrap_or_default().si);
    let point = |corner: usize| layout.points[piece.nodes[corner] as usize];
    let spoke = |other: usize| difference(point(other), point(corner));
    let height = match layout.survey.dimension {
        2 => layout.survey.thickness,
        _ => (0..is_open.len()).filter(|&other| is_open[other]).map(|other| 0.5 * length(spoke(other))).sum(),
    };
    if piece.face.is_some() && height > 0.0 {
        sums[6] = height * mobility[0] / radius;
        return sums;
    } else if mobility[0] * mobility[1] == 0.0 {
        return sums;
    }
    let stretch = (mobility[1] / mobility[0]).powf(0.25);
    let (extent, bore, first) = match piece.face {
        Some(_) => (1.0, radius, 3),
        None => (height, 0.5 * radius * (stretch + 1.0 / stretch), 0),
    };
    let seen =
        |[x, y, z]: Point| if piece.face.is_some() { [x, y, z] } else { [x * stretch, y / stretch, 0.0] };
    let others =
        || (0..is_open.len()).filter(|&other| !is_open[other]).map(|other| (other, seen(spoke(other))));
    let stiffness = layout.shape(piece.nodes, piece.face.is_some()).stiffness(mobility)[corner];
    let mut angle = 0.0_f64;
    for (other, way) in others().filter(|other| length(other.1) > 1e-6 * radius) {
        angle =
            others().map(|(_, next)| length(cross(way, next)).atan2(dot(way, next))).fold(angle, f64::max);
        let (tie, skin) =
            (-layout.survey.thickness * stiffness[other], piece.face.map_or(given.skin.si, |_| 0.0));
        sums[first + 1] += tie;
        sums[first + 2] += tie * ((length(way) / bore).ln() + skin);
    }
    sums[first] = angle * extent * (mobility[0] * mobility[1]).sqrt();
    sums
}

/// The wells, and the index (m3/(Pa s)) of each at its unknowns. They are completed in the first continuum.
/// `holders` are of the owned unknowns. Collective.
pub(crate) fn wells(
    case: &Case,
    layout: &Layout,
    (media, law): (&Media, &Law),
    holders: &[Option<u32>],
) -> Result<(Vec<Well>, Vec<Tap>), Failure> {
    let (given, world) = (&case.description.wells, layout.world);
    if given.is_empty() {
        return Ok(Default::default());
    }
    let refuse = |well: usize, cause: &str, help: &str| {
        Failure::input(
            case.error(&format!("wells.{well}"), format!("well {} {cause}", given[well].name)).help(help),
        )
    };
    let (mut owners, mut outcome) = (HashMap::new(), Ok(()));
    for &[well, node] in &layout.completed {
        if owners.insert(node, well as usize).is_some() {
            outcome = Err(refuse(well as usize, "shares a node with another", "refine the mesh there"));
        }
    }
    let mut parts = vec![vec![0.0; layout.space.local()]; size_of::<Sums>() / size_of::<f64>()];
    for piece in layout.pieces() {
        for (corner, node) in piece.nodes.iter().enumerate() {
            let Some(well) = owners.get(node) else { continue };
            let is_open: Vec<bool> = piece.nodes.iter().map(|node| owners.get(node) == Some(well)).collect();
            let own = sums(layout, piece, media.of(piece, 0).mobility, &given[*well], (corner, &is_open));
            parts.iter_mut().zip(own).for_each(|(part, own)| part[layout.unknown(*node, 0)] += own);
        }
    }
    let parts: Vec<Vec<f64>> = parts.into_iter().map(|part| layout.space.sum(part)).collect();
    let (mut taps, mut heights) = (vec![Tap::new(); given.len()], vec![f64::MIN; given.len()]);
    for &[well, node] in layout.completed.iter().filter(|entry| layout.unknown(entry[1], 0) < holders.len()) {
        let (well, unknown) = (well as usize, layout.unknown(node, 0));
        let radial = |first: usize| match [0, 1, 2].map(|part| parts[first + part][unknown]) {
            [0.0, ..] => 0.0,
            [around, ties, logarithms] => around * ties / (logarithms - around).max(0.0),
        };
        let linear = parts[6][unknown];
        let index = radial(0) + if linear > 0.0 { linear } else { radial(3) };
        if !index.is_finite() || index < 0.0 {
            outcome =
                Err(refuse(well, "is too wide for the cells around it", "use wider cells or a higher skin"));
        } else if holders[unknown].is_some() {
            outcome = Err(refuse(
                well,
                "lies on a node whose pressure a boundary holds",
                "move it, or end it sooner",
            ));
        }
        taps[well].push((unknown, index));
        heights[well] = heights[well].max(-layout.points[node as usize][2]);
    }
    world.agree(outcome)?;
    let indices =
        world.sum_each(&Vec::from_iter(taps.iter().map(|tap| tap.iter().map(|entry| entry.1).sum())));
    let heights = world.max_each(&heights);
    let well = |(number, own): (usize, &Given)| {
        if indices[number] <= 0.0 {
            let help = "in a solid mesh it must follow upright edges; in Gmsh, embed a line there";
            return Err(refuse(number, "has no completion in a permeable cell", help));
        }
        let control = |change: Change| {
            let limit = change.bhp.map(|bhp| {
                let refused =
                    || refuse(number, "has a `bhp` at which the fluid's law does not hold", "check its unit");
                law.unknown(bhp.si, -heights[number])
                    .map(|unknown| law.potential(unknown))
                    .ok_or_else(refused)
            });
            let limit = limit.transpose()?.or(change.head.map(|head| law.under_head(head.si)));
            Ok(Control { from: change.from.si, rate: change.rate.map(|rate| rate.si), limit })
        };
        let casing = own.casing_radius.map(|radius| std::f64::consts::PI * radius.si.powi(2) / law.weight());
        Ok(Well {
            controls: own.changes().map(control).collect::<Result<_, Failure>>()?,
            sign: if own.kind == WellKind::Injector { -1.0 } else { 1.0 },
            storage: own.storage.map(|storage| storage.si).or(casing).unwrap_or(0.0),
            index: indices[number],
            depth: -heights[number],
        })
    };
    Ok((given.iter().enumerate().map(well).collect::<Result<_, _>>()?, taps))
}
