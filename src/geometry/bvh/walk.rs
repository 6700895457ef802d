//! Takes a packet through the hierarchy.

use arrayvec::ArrayVec;

use super::{Boxes, Bvh};
use crate::geometry::Moment;
use crate::math::{Bits, Bounds, F32, LANES, Mask, Rays, Simd};

/// Stands in for a direction's zero part, so that its reciprocal times a distance is neither infinite nor NaN.
const LEAST_SLOPE: f32 = 1e-18;
/// Stretches the distance at which a ray leaves a box by more than its rounding error, so no box is wrongly missed.
const SLACK: f32 = 1.0 + 4.0 * f32::EPSILON;

/// A beam that passes no more than this many of a node's children is taken to be narrow.
const NARROW: u32 = 3;

/// A packet made ready for testing against boxes.
#[derive(Clone, Copy)]
pub struct Probe<S: Simd> {
    origin: [F32<S>; 3],
    direction: [F32<S>; 3],
    reciprocal: [F32<S>; 3],
}

/// The stretch of each ray that lies in a box. It is empty where `enter` is past `leave`.
#[derive(Clone, Copy)]
pub struct Span<S: Simd> {
    pub enter: F32<S>,
    pub leave: F32<S>,
}

impl<S: Simd> Span<S> {
    #[inline(always)]
    pub fn exists(&self) -> Mask<S> {
        self.enter.le(self.leave)
    }

    /// Either the rays or the boxes differ from lane to lane.
    #[inline(always)]
    fn of(origin: &[F32<S>; 3], reciprocal: &[F32<S>; 3], sides: &[F32<S>; 6], far: F32<S>) -> Self {
        let (mut enter, mut leave) = (F32::splat(0.0), far);
        for axis in 0..3 {
            let low = (sides[axis] - origin[axis]) * reciprocal[axis];
            let high = (sides[axis + 3] - origin[axis]) * reciprocal[axis];
            enter = enter.max(low.min(high));
            leave = leave.min(low.max(high));
        }
        Self { enter, leave: leave * SLACK }
    }
}

impl<S: Simd> Probe<S> {
    #[inline(always)]
    pub fn new(rays: &Rays<S>) -> Self {
        let mut direction = rays.direction.to_array();
        let mut reciprocal = direction;
        for axis in 0..3 {
            direction[axis] = direction[axis].abs().max(LEAST_SLOPE).copysign(direction[axis]);
            reciprocal[axis] = 1.0 / direction[axis];
        }
        Self { origin: rays.origin.to_array(), direction, reciprocal }
    }

    /// Where each ray is within `bounds`, between its origin and `far`. The box must not be empty.
    #[inline(always)]
    pub fn span(&self, bounds: &Bounds, far: F32<S>) -> Span<S> {
        let (min, max) = (bounds.min, bounds.max);
        let sides = [min.x.into(), min.y.into(), min.z.into(), max.x.into(), max.y.into(), max.z.into()];
        Span::of(&self.origin, &self.reciprocal, &sides, far)
    }

    /// All rays against one child.
    #[inline(always)]
    fn span_of_child(&self, boxes: &Boxes, child: usize, far: F32<S>) -> Span<S> {
        let mut sides = [far; 6];
        for (side, row) in sides.iter_mut().zip(&boxes.0) {
            *side = row[child].into();
        }
        Span::of(&self.origin, &self.reciprocal, &sides, far)
    }

    /// One ray against all children.
    #[inline(always)]
    fn spans_of_ray(&self, sides: &[F32<S>; 6], lane: usize, far: f32) -> Span<S> {
        let (mut origin, mut reciprocal) = (self.origin, self.reciprocal);
        for axis in 0..3 {
            origin[axis] = self.origin[axis].lane(lane).into();
            reciprocal[axis] = self.reciprocal[axis].lane(lane).into();
        }
        Span::of(&origin, &reciprocal, sides, far.into())
    }
}

/// A box that slides and grows with distance so as to hold every ray of a packet.
///
/// To touch a box at some distance, the beam's greatest x must have passed the box's least x, and so on for all six
/// sides. Each condition sets either a first or a last distance, as the beam's side moves outwards or inwards.
#[derive(Clone, Copy)]
struct Beam {
    /// For each side of a box, in the order of [`Boxes`], where the side of the beam that must pass it starts.
    /// These take the first six places, and each of the lists below the next six.
    start: [f32; LANES],
    reciprocal: [f32; LANES],
    /// Zero where the side sets a first distance, and minus infinity where it sets a last one.
    unless_first: [f32; LANES],
    /// Zero where the side sets a last distance, and infinity where it sets a first one.
    unless_last: [f32; LANES],
}

impl Beam {
    #[inline(always)]
    fn around<S: Simd>(probe: &Probe<S>, lanes: Mask<S>) -> Self {
        /// A least value is found as the greatest of the negated ones.
        const SIGNS: [f32; LANES] = [1., 1., 1., -1., -1., -1., 1., 1., 1., -1., -1., -1., 1., 1., 1., 1.];
        let mut values = [probe.origin[0]; 12];
        for axis in 0..3 {
            for (first, value) in [(axis, probe.origin[axis]), (axis + 6, probe.direction[axis])] {
                (values[first], values[first + 3]) = (lanes.select(value, f32::MIN), lanes.select(-value, f32::MIN));
            }
        }
        let greatest = F32::greatest_of_each(values);
        let (extremes, outwards) = (greatest * F32::load(&SIGNS), greatest.gt(0.0));
        Self {
            start: extremes.to_array(),
            reciprocal: (1.0 / extremes).to_array(),
            unless_first: outwards.select(0.0, f32::NEG_INFINITY).to_array(),
            unless_last: outwards.select(f32::INFINITY, 0.0).to_array(),
        }
    }

    #[inline(always)]
    fn spans<S: Simd>(&self, sides: &[F32<S>; 6]) -> Span<S> {
        let (mut first, mut last) = (*sides, *sides);
        for side in 0..6 {
            let gap = sides[side] - self.start[side];
            first[side] = gap.mul_add(self.reciprocal[side + 6], self.unless_first[side + 6]);
            last[side] = gap.mul_add(self.reciprocal[side + 6], self.unless_last[side + 6]);
        }
        // In pairs, so that no step waits long for the one before.
        let enter = first[0].max(first[1]).max(first[2].max(first[3])).max(first[4].max(first[5]).max(0.0));
        let leave = last[0].min(last[1]).min(last[2].min(last[3])).min(last[4].min(last[5]));
        Span { enter, leave: leave * SLACK }
    }
}

/// A child that some rays have yet to visit.
#[derive(Clone, Copy)]
struct Pending {
    /// No ray enters it before this distance.
    enter: f32,
    child: u32,
    lanes: Bits,
    is_leaf: bool,
}

/// A primitive whose box some rays pass through.
#[derive(Clone, Copy)]
pub struct Leaf<S: Simd> {
    pub primitive: usize,
    pub lanes: Mask<S>,
}

/// A packet's journey through a hierarchy. `NEAREST_FIRST` visits a node's children in the order that the packet
/// enters them, which pays when a hit shortens the rays.
pub struct Walk<'a, S: Simd, const NEAREST_FIRST: bool> {
    bvh: &'a Bvh,
    probe: &'a Probe<S>,
    moment: &'a Moment<S>,
    beam: Beam,
    stack: ArrayVec<Pending, { Bvh::MAX_DEPTH * LANES }>,
}

impl Bvh {
    /// Starts a walk for the rays of `lanes`. `moment` must be of something with as many poses as the hierarchy.
    #[inline(always)]
    pub fn walk<'a, S: Simd, const NEAREST_FIRST: bool>(
        &'a self,
        probe: &'a Probe<S>,
        moment: &'a Moment<S>,
        lanes: Mask<S>,
    ) -> Walk<'a, S, NEAREST_FIRST> {
        let mut walk = Walk { bvh: self, probe, moment, beam: Beam::around(probe, lanes), stack: ArrayVec::new() };
        walk.stack.push(Pending { enter: 0.0, child: 0, lanes: lanes.bits(), is_leaf: false });
        walk
    }
}

impl<S: Simd, const NEAREST_FIRST: bool> Walk<'_, S, NEAREST_FIRST> {
    /// The next primitive that any ray may meet before its `far`. A negative `far` takes a ray out of the walk.
    #[inline(always)]
    pub fn next(&mut self, far: F32<S>) -> Option<Leaf<S>> {
        loop {
            let pending = self.stack.pop()?;
            let lanes = Mask::from_bits(pending.lanes) & (far * SLACK).ge(pending.enter);
            if lanes.none() {
                continue;
            }
            if pending.is_leaf {
                return Some(Leaf { primitive: pending.child as usize, lanes });
            }
            self.open(pending.child as usize, lanes, far);
        }
    }

    /// The boxes that a node's children sweep during the packet's share of the shutter.
    #[inline(always)]
    fn swept_boxes(&self, node: usize) -> Boxes {
        let (count, [early, late]) = (self.bvh.nodes.len(), self.moment.range);
        let first = self.moment.pose * count + node;
        let (from, to) = (&self.bvh.boxes[first], &self.bvh.boxes[first + count]);
        let mut swept = Boxes::EMPTY;
        for (side, row) in swept.0.iter_mut().enumerate() {
            let (from, to) = (F32::<S>::load(&from.0[side]), F32::load(&to.0[side]));
            let (early, late) = (from.lerp(to, early), from.lerp(to, late));
            *row = if side < 3 { early.min(late) } else { early.max(late) }.to_array();
        }
        swept
    }

    /// Puts the children that any ray passes through on the stack.
    #[inline(always)]
    fn open(&mut self, number: usize, lanes: Mask<S>, far: F32<S>) {
        let node = &self.bvh.nodes[number];
        let swept;
        let boxes = if self.moment.moving {
            swept = self.swept_boxes(number);
            &swept
        } else {
            &self.bvh.boxes[number]
        };
        let mut sides = [far; 6];
        for (side, row) in sides.iter_mut().zip(&boxes.0) {
            *side = F32::load(row);
        }

        // Cull with the beam. If the rays have spread so far that it passes more children than there are rays,
        // cull with each ray.
        let spans = self.beam.spans(&sides);
        let (mut children, mut enter) = (Bits(spans.exists().bits().0 & node.present), spans.enter);
        if children.len() > lanes.bits().len() + 1 {
            enter = f32::INFINITY.into();
            for lane in lanes.bits() {
                let spans = self.probe.spans_of_ray(&sides, lane, far.lane(lane));
                enter.set(spans.exists(), enter.min(spans.enter));
            }
            children.0 &= enter.lt(f32::INFINITY).bits().0;
        }

        // A beam that passes so few is narrow, and will cull their children as well as the rays would cull them.
        let tested = Bits(if children.len() <= NARROW { node.leaves } else { u16::MAX });
        let (enter, floor) = (enter.to_array(), self.stack.len());
        for child in children {
            let lanes = match tested.has(child) {
                true => (lanes & self.probe.span_of_child(boxes, child, far).exists()).bits(),
                false => lanes.bits(),
            };
            if lanes.is_empty() {
                continue;
            }
            let is_leaf = Bits(node.leaves).has(child);
            let pending = Pending { enter: enter[child], child: node.children[child], lanes, is_leaf };
            let mut place = self.stack.len();
            self.stack.push(pending);
            if NEAREST_FIRST {
                while place > floor && self.stack[place - 1].enter < pending.enter {
                    self.stack[place] = self.stack[place - 1];
                    place -= 1;
                }
                self.stack[place] = pending;
            }
        }
    }
}
