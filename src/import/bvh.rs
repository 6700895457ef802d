//! Biovision motion capture: a tree of joints, and then a row of their channels for each frame.

use std::collections::HashSet;

use glam::{DAffine3, DQuat, DVec3};

use super::words::Words;
use super::{Diagnostic, Loader, Source};
use crate::math::DBounds;
use crate::scene::film::ShutterPosition;
use crate::scene::keys::{Curve, Interpolation, Keys};
use crate::scene::material::Material;
use crate::scene::placement::angles;
use crate::scene::surroundings::{Background, Fog};
use crate::scene::texture::{Design, Texture};
use crate::scene::values::{Color, NonNegative, Positive};
use crate::scene::{Document, Node, Shape, studio};

const MOST_JOINTS: usize = 10_000;
/// A scene file can still hold a tree this deep.
const MOST_DEPTH: usize = 150;
/// The floor and the upward axis are judged from about this many frames.
const GLANCES: usize = 64;

#[derive(Clone, Copy)]
enum Channel {
    Position(usize),
    Rotation(usize),
}

/// An End Site has no name.
struct Joint {
    name: String,
    parent: Option<usize>,
    offset: DVec3,
    channels: Vec<Channel>,
    /// Where its channels start in a row.
    column: usize,
}

struct Capture {
    /// Each after its parent.
    joints: Vec<Joint>,
    columns: usize,
    frame_seconds: f64,
    /// Row after row.
    values: Vec<f64>,
}

pub fn recognises(text: &str) -> bool {
    text.split_whitespace().next().is_some_and(|word| word.eq_ignore_ascii_case("HIERARCHY"))
}

pub(super) fn read(source: &Source, loader: &mut Loader) -> Result<Document, Diagnostic> {
    let words = &mut Words::new(source);
    expect(words, "HIERARCHY")?;
    let joints = hierarchy(source, words)?;
    let columns = joints.iter().map(|joint| joint.channels.len()).sum();
    let mut capture = Capture { joints, columns, frame_seconds: 1.0, values: Vec::new() };
    capture.read_motion(source, words, loader)?;
    Ok(capture.document())
}

fn expect(words: &mut Words<'_>, keyword: &str) -> Result<(), Diagnostic> {
    let is_there = words.next().is_some_and(|word| word.eq_ignore_ascii_case(keyword));
    if is_there { Ok(()) } else { Err(words.unexpected(&format!("`{keyword}`"))) }
}

/// Reads up to the word `MOTION`.
fn hierarchy(source: &Source, words: &mut Words<'_>) -> Result<Vec<Joint>, Diagnostic> {
    let (mut joints, mut open, mut columns) = (Vec::<Joint>::new(), Vec::<usize>::new(), 0);
    loop {
        let keyword = words.next().unwrap_or_default().to_ascii_uppercase();
        match (keyword.as_str(), open.last().copied()) {
            ("ROOT", parent @ None) | ("JOINT" | "END", parent @ Some(_)) => {
                if joints.len() == MOST_JOINTS || open.len() == MOST_DEPTH {
                    return Err(
                        words.unexpected(&format!("at most {MOST_JOINTS} joints, nested at most {MOST_DEPTH} deep"))
                    );
                }
                let name = name(source, words)?;
                let name = if keyword == "END" { String::new() } else { name };
                open.push(joints.len());
                joints.push(Joint { name, parent, offset: DVec3::ZERO, channels: Vec::new(), column: 0 });
            }
            ("OFFSET", Some(joint)) => joints[joint].offset = words.vector("an offset of three numbers")?,
            ("CHANNELS", Some(joint)) if joints[joint].channels.is_empty() => {
                let count = words.count(0..=6, "a number of channels")?;
                joints[joint].channels = (0..count).map(|_| channel(words)).collect::<Result<_, _>>()?;
                joints[joint].column = columns;
                columns += count;
            }
            ("}", Some(_)) => drop(open.pop()),
            ("MOTION", None) if !joints.is_empty() => return Ok(joints),
            (_, Some(_)) => return Err(words.unexpected("`OFFSET`, `CHANNELS`, `JOINT`, `End Site` or `}`")),
            (_, None) => return Err(words.unexpected(if joints.is_empty() { "`ROOT`" } else { "`ROOT` or `MOTION`" })),
        }
    }
}

/// The rest of the line, which may hold spaces, and then the opening bracket.
fn name(source: &Source, words: &mut Words<'_>) -> Result<String, Diagnostic> {
    let rest = &source.text[words.place().unwrap_or(0) as usize..];
    let line = rest[..rest.find(['\n', '{']).unwrap_or(rest.len())].trim_end();
    let name = line.split_once(char::is_whitespace).map_or("", |(_, name)| name.trim_start());
    let end = source.text.len() - rest.len() + line.len();
    loop {
        match words.next() {
            Some(word) if word.ends_with('{') => return Ok(name.to_owned()),
            Some(_) if words.place().is_some_and(|place| (place as usize) < end) => {}
            _ => return Err(words.unexpected("`{`")),
        }
    }
}

fn channel(words: &mut Words<'_>) -> Result<Channel, Diagnostic> {
    let word = words.next().unwrap_or_default().to_ascii_lowercase();
    let axis = ["x", "y", "z"].iter().position(|axis| word.starts_with(axis));
    match axis.map(|axis| (axis, &word[1..])) {
        Some((axis, "position")) => Ok(Channel::Position(axis)),
        Some((axis, "rotation")) => Ok(Channel::Rotation(axis)),
        _ => Err(words.unexpected("a channel such as `Xposition` or `Zrotation`")),
    }
}

/// Reads a label's words and its colon, and then the number, which may touch the colon.
fn labelled(words: &mut Words<'_>, label: &str, expected: &str, is_good: fn(f64) -> bool) -> Result<f64, Diagnostic> {
    let mut found = String::new();
    while !found.contains(':') {
        found += words.next().unwrap_or("?");
        if !found
            .to_ascii_lowercase()
            .bytes()
            .zip(label.replace(' ', "").to_ascii_lowercase().bytes())
            .all(|(a, b)| a == b)
        {
            return Err(words.unexpected(&format!("`{label}`")));
        }
    }
    let touching = found.split_once(':').map(|(_, number)| number).filter(|number| !number.is_empty());
    let number = touching.or_else(|| words.next()).and_then(|number| number.parse().ok());
    number.filter(|&number| is_good(number)).ok_or_else(|| words.unexpected(expected))
}

fn next_place(words: &Words<'_>) -> Option<usize> {
    let mut ahead = words.clone();
    ahead.next().and(ahead.place()).map(|place| place as usize)
}

impl Capture {
    fn read_motion(&mut self, source: &Source, words: &mut Words<'_>, loader: &mut Loader) -> Result<(), Diagnostic> {
        let claimed = labelled(words, "Frames:", "a number of frames", |count| count >= 0.0 && count.fract() == 0.0)?;
        let claim = words.place();
        self.frame_seconds =
            labelled(words, "Frame Time:", "a time from 0.000001 to 3600 s", |time| (1e-6..=3600.0).contains(&time))?;

        while let Some(start) = next_place(words) {
            let (line, has_end) =
                source.text[start..].split_once('\n').map_or((&source.text[start..], false), |(line, _)| (line, true));
            // A file that stops in the middle of a number is only cut off.
            let is_stump = |word: &&str| word.parse::<f64>().is_err() && format!("{word}0").parse::<f64>().is_ok();
            let stump = line.split_whitespace().next_back().filter(|word| !has_end && is_stump(word));
            let (end, before) = (start + line.trim_end().len() - stump.map_or(0, str::len), self.values.len());
            while next_place(words).is_some_and(|place| place < end) {
                self.values.push(words.number("a channel's value")?);
            }
            let (found, expected) = (self.values.len() - before, self.columns);
            let missing = claimed - self.frames() as f64;
            if found < expected && words.peek() == stump && (missing > 1.0 || (missing == 1.0 && !has_end)) {
                break;
            }
            if found != expected || stump.is_some() {
                let found = found + stump.iter().len();
                let message = format!("found a row of {found} numbers, expected {expected}: one for each channel");
                return Err(source.error(Some(start as u32), message));
            }
        }
        let frames = self.frames();
        if self.columns > 0 && frames as f64 != claimed {
            let cause = if (frames as f64) < claimed { "the file is cut off: " } else { "" };
            let message =
                format!("{cause}found {frames} whole frames, not the {claimed} of its header, and playing those");
            loader.note(source, claim, &message, 1);
        }
        Ok(())
    }

    fn frames(&self) -> usize {
        self.values.len().checked_div(self.columns).unwrap_or(0)
    }

    /// A position channel takes the place of its part of the offset. Turns multiply in the order that they are listed.
    fn pose(&self, joint: &Joint, frame: usize) -> (DVec3, DQuat) {
        let (mut at, mut turn) = (joint.offset, DQuat::IDENTITY);
        let row = self.values.get(frame * self.columns..(frame + 1) * self.columns).unwrap_or_default();
        for (channel, &value) in joint.channels.iter().zip(row.iter().skip(joint.column)) {
            match *channel {
                Channel::Position(axis) => at[axis] = value,
                Channel::Rotation(axis) => turn *= DQuat::from_axis_angle(DVec3::AXES[axis], value.to_radians()),
            }
        }
        (at, turn)
    }

    /// Where the joints of the body are, without the roots that only carry it.
    fn places(&self, frame: usize) -> Vec<DVec3> {
        let mut placed: Vec<DAffine3> = Vec::new();
        for joint in &self.joints {
            let (at, turn) = self.pose(joint, frame);
            placed.push(
                joint.parent.map_or(DAffine3::IDENTITY, |parent| placed[parent])
                    * DAffine3::from_rotation_translation(turn, at),
            );
        }
        let mut parents = HashSet::new();
        let fork = self.joints.iter().filter_map(|joint| joint.parent).filter(|&parent| !parents.insert(parent)).min();
        placed[fork.unwrap_or(0)..].iter().map(|joint| joint.translation).collect()
    }

    fn node(&self, joint: &Joint) -> Node {
        // The first joint is always keyed, so that a capture which holds still has its length.
        let is_first = std::ptr::eq(joint, &self.joints[0]);
        let frames = if joint.channels.is_empty() && !is_first { 1 } else { self.frames().max(1) };
        let poses: Vec<_> = (0..frames).map(|frame| self.pose(joint, frame)).collect();
        let (times, (at, turn)) = (|| (0..).map(|frame| f64::from(frame) * self.frame_seconds), poses[0]);
        let mut keys = Keys::default();
        if poses.iter().any(|pose| pose.1 != turn) {
            keys.insert("rotate", Curve::new(Interpolation::Linear, times().zip(poses.iter().map(|pose| pose.1))));
        }
        if poses.iter().any(|pose| pose.0 != at) || (is_first && frames > 1) {
            keys.insert("at", Curve::new(Interpolation::Linear, times().zip(poses.iter().map(|pose| pose.0))));
        }
        let keys = (!keys.is_empty()).then(|| Box::new(keys));
        Node { name: joint.name.clone(), at, rotate: angles(turn), keys, ..Node::default() }
    }

    /// Whether the first frame is a calibration pose, from which the figure leaps to the capture proper.
    fn starts_with_leap(&self) -> bool {
        /// No body slows down by this factor in one frame.
        const LEAP: f64 = 10.0;
        let step = |frame| {
            self.places(frame).iter().zip(self.places(frame + 1)).map(|(from, to)| from.distance(to)).sum::<f64>()
        };
        self.frames() > 3 && step(0) > LEAP * step(1).max(step(2))
    }

    fn document(&self) -> Document {
        let mut nodes: Vec<_> = self.joints.iter().map(|joint| self.node(joint)).collect();
        let mut figure =
            Node { material: Some("figure".to_owned().into()), flesh: Some(Box::default()), ..Node::default() };
        for joint in self.joints.iter().rev() {
            let mut node = nodes.pop().expect("there is one for each joint");
            node.children.reverse();
            joint.parent.map_or(&mut figure, |parent| &mut nodes[parent]).children.push(node);
        }
        figure.children.reverse();

        let frames = (0..self.frames().max(1)).step_by(self.frames() / GLANCES + 1);
        let mut document = stage(figure, &frames.map(|frame| DBounds::around(self.places(frame))).collect::<Vec<_>>());
        if self.starts_with_leap() {
            document.film.shutter_position = ShutterPosition::Closing;
        }
        document
    }
}

/// Y, unless the figure is plainly taller along another axis and is not just lying on the floor at y = 0.
fn up(boxes: &[DBounds]) -> DVec3 {
    /// Of the figure's height: how far from the floor its lowest joint may be on the whole.
    const ON_FLOOR: f64 = 0.08;
    /// Outstretched arms span about a body's height, and never this many times it.
    const PLAINLY_TALLER: f64 = 1.3;
    let mean = |corner: fn(&DBounds) -> DVec3| boxes.iter().map(corner).sum::<DVec3>() / boxes.len() as f64;
    let (low, high) = (mean(|bounds| bounds.min), mean(|bounds| bounds.max));
    let (size, tallest) = (high - low, (high - low).max_position());
    let is_level = |height: f64| height.abs() < ON_FLOOR * size[tallest];
    let lies = is_level(low.y) && !is_level(low[tallest]);
    let axis = if size[tallest] > PLAINLY_TALLER * size.y && !lies { tallest } else { 1 };
    DVec3::AXES[axis] * if is_level(high[axis]) && !is_level(low[axis]) { -1.0 } else { 1.0 } + 0.0
}

/// Stands a figure, whose joints fill these boxes at various times, on a floor that fades into the distance.
fn stage(figure: Node, boxes: &[DBounds]) -> Document {
    /// Of the figure's height: how far a sole lies below its joints.
    const SOLE: f64 = 0.013;
    let up = up(boxes);
    let size = boxes.iter().map(|bounds| bounds.size().max_element()).sum::<f64>() / boxes.len() as f64;
    let size = if size > 1e-12 { size } else { 1.0 };
    // A foot is on the floor for much of any capture, but may dip under it now and then.
    let mut lows: Vec<_> = boxes.iter().map(|bounds| bounds.min.dot(up).min(bounds.max.dot(up))).collect();
    lows.sort_by(f64::total_cmp);
    let floor = Node {
        at: up * (lows[lows.len() / 5] - SOLE * size) + 0.0,
        rotate: angles(DQuat::from_rotation_arc(DVec3::Y, up)),
        material: Some("floor".to_owned().into()),
        backdrop: true,
        ..Node::with_shape("", Shape::Plane)
    };
    let tiles = Texture {
        colors: vec![Color::new(0.09, 0.125, 0.165), Color::new(0.12, 0.16, 0.205)],
        size: Some(Positive(size / 2.0)),
        at: DVec3::Y * size / 4.0,
        ..Design::Checker.into()
    };
    let skin = Material {
        color: Some(Color::new(0.85, 0.33, 0.12)),
        specular: Some(NonNegative(0.25)),
        shininess: Some(NonNegative(30.0)),
        ..Material::default()
    };
    let (mut document, haze) = (studio::around(vec![figure, floor], up), Color::new(0.045, 0.065, 0.1));
    document.materials.insert("figure".to_owned(), skin.into());
    document.materials.insert("floor".to_owned(), Material { textures: vec![tiles], ..Material::default() }.into());
    document.background = Background::Color(haze);
    document.fog = Some(Fog { color: haze, distance: Positive(14.0 * size), height: None });
    document
}
