//! Motion capture.

use std::collections::HashSet;
use std::fmt::Write;

use glam::{DVec2, DVec3, UVec2};

use super::{assert_near, bounds, position};
use crate::support::{Folder, sample, shipped};

const SMALL: &str = "HIERARCHY\nROOT hips\n{\nOFFSET 0 0 0\nCHANNELS 4 Zrotation Xposition Yposition Zposition\n\
    JOINT left knee {\nOFFSET 0 -2 0\nCHANNELS 1 Xrotation\nEnd Site\n{\nOFFSET 0 -2 0\n}\n}\n}\n\
    MOTION\nFrames: 3\nFrame Time: .5\n0 0 4 0 0\n90 1 4 0 10\n90 2 4 0 20\n";

/// Every joint's place at a frame, worked out apart from whelk: each point is turned by one channel after another.
fn places(text: &str, frame: usize) -> (f64, Vec<(String, DVec3)>) {
    let (head, motion) = text.split_once("MOTION").unwrap();
    let motion: Vec<_> = motion.trim().lines().collect();
    let mut values = motion[2 + frame].split_whitespace().map(|word| word.parse::<f64>().unwrap());
    let (mut found, mut name, mut open) = (Vec::new(), "", Vec::<(DVec3, Vec<(usize, f64)>)>::new());
    for words in head.lines().map(|line| line.split_whitespace().collect::<Vec<_>>()) {
        match words[..] {
            ["ROOT" | "JOINT", joint] => name = joint,
            ["OFFSET", x, y, z] => open.push(([x, y, z].map(|word| word.parse().unwrap()).into(), Vec::new())),
            ["CHANNELS", _, ref channels @ ..] => {
                let (offset, turns) = open.last_mut().unwrap();
                for (channel, value) in channels.iter().zip(&mut values) {
                    let axis = usize::from(channel.as_bytes()[0] - b'X');
                    if channel.ends_with("position") { offset[axis] = value } else { turns.push((axis, value)) }
                }
                let outwards = |mut point: DVec3, (offset, turns): &(DVec3, Vec<(usize, f64)>)| {
                    for &(axis, degrees) in turns.iter().rev() {
                        let (a, b, (sine, cosine)) = ((axis + 1) % 3, (axis + 2) % 3, degrees.to_radians().sin_cos());
                        (point[a], point[b]) =
                            (point[a] * cosine - point[b] * sine, point[a] * sine + point[b] * cosine);
                    }
                    point + offset
                };
                found.push((name.to_owned(), open.iter().rev().fold(DVec3::ZERO, outwards)));
            }
            ["}"] => drop(open.pop()),
            _ => {}
        }
    }
    (motion[1].split_whitespace().last().unwrap().parse::<f64>().unwrap() * frame as f64, found)
}

#[track_caller]
fn assert_joints(text: &str, frame: usize) {
    let (seconds, expected) = places(text, frame);
    let info = Folder::new().write("a.bvh", text).info("a.bvh", seconds);
    assert_eq!(info["nodes"].as_array().unwrap().len(), expected.len());
    expected.iter().for_each(|(name, place)| assert_near(position(&info, name), *place, 1e-6));
}

#[test]
fn joints_lie_where_their_own_channel_orders_put_them() {
    let orders = ["XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX"];
    let mut text = "HIERARCHY\n".to_owned();
    for (number, order) in orders.iter().cycle().take(7).enumerate() {
        let channels: String = order.chars().map(|axis| format!(" {axis}rotation {axis}position")).collect();
        write!(
            text,
            "{} j{number}\n{{\nOFFSET 1 2 3\nCHANNELS 6{channels}\n",
            if number == 0 { "ROOT" } else { "JOINT" }
        )
        .unwrap();
    }
    text += &("}\n".repeat(7) + "MOTION\nFrames: 5\nFrame Time: 0.1\n");
    for frame in 0..5 {
        text.extend(
            (0..42).map(|column| format!("{} ", (frame * 42 + column) * 7919 % 720 - 360)).chain(["\n".to_owned()]),
        );
    }
    (0..5).for_each(|frame| assert_joints(&text, frame));
    assert_joints(&std::fs::read_to_string(shipped("scenes/walk.bvh")).unwrap(), 47);
}

#[test]
#[ignore = "needs the public samples"]
fn every_sample_has_its_joints_in_place_and_its_figure_in_view() {
    for entry in std::fs::read_dir(sample("bvh")).unwrap() {
        let path = entry.unwrap().path().display().to_string();
        assert_joints(&std::fs::read_to_string(&path).unwrap(), 3);
        assert_in_view(&Folder::new(), &path);
    }
}

/// The pixels of the figure, which is the only red thing there.
fn figure(folder: &Folder, file: &str, frame: u32) -> Vec<(u32, u32)> {
    let picture = folder.render(file, &format!("--size 160x90 --samples 4 --frames {frame}"));
    picture.places().filter(|&(x, y)| picture.light(x, y).x > 1.5 * picture.light(x, y).z).collect()
}

/// The figure must fill some of the picture, and touch no edge.
#[track_caller]
fn assert_in_view(folder: &Folder, file: &str) {
    let last = (folder.info(file, 0.0)["duration"].as_f64().unwrap() * 24.0) as u32;
    for frame in [0, last / 3, last / 2, last] {
        let figure = figure(folder, file, frame);
        assert!(figure.len() > 100, "{file}, frame {frame}: {} pixels", figure.len());
        assert!(figure.iter().all(|&(x, y)| (1..159).contains(&x) && (1..89).contains(&y)), "{file}, frame {frame}");
    }
}

#[test]
fn the_camera_follows_a_walk() {
    assert_in_view(&Folder::new(), &shipped("scenes/walk.bvh"));
}

/// The shipped walk under one more root, which has these channels and values.
fn carried(channels: &str, values: &str) -> String {
    let text = std::fs::read_to_string(shipped("scenes/walk.bvh")).unwrap();
    let (head, rows) = text.split_once("0.0333333\n").unwrap();
    let head = head
        .replace("ROOT", &format!("ROOT base\n{{\nOFFSET 0 0 0\nCHANNELS {channels}\nJOINT"))
        .replace("MOTION", "}\nMOTION");
    rows.lines().fold(head + "0.0333333\n", |text, row| format!("{text}{values} {row}\n"))
}

#[test]
fn a_root_on_the_floor_gets_no_bone() {
    let folder = Folder::new();
    let rooted = folder.write("a.bvh", carried("1 Xposition", "0")).info("a.bvh", 3.0);
    let plain = folder.info(&shipped("scenes/walk.bvh"), 3.0);
    assert_eq!(rooted["counts"], plain["counts"]);
    assert_near(bounds(&rooted)[0], bounds(&plain)[0], 1e-6);
}

#[test]
fn a_figure_stands_upright_whichever_axis_is_up() {
    let folder = Folder::new();
    let outline = |file: &str| HashSet::<_>::from_iter(figure(&folder, file, 20));
    let upright = outline(&shipped("scenes/walk.bvh"));
    for (channel, angle) in [("1 Xrotation", "90"), ("1 Zrotation", "-90"), ("1 Xrotation", "-90")] {
        folder.write("a.bvh", carried(channel, angle));
        assert!(outline("a.bvh").symmetric_difference(&upright).count() < upright.len() / 8, "{channel} {angle}");
    }
}

#[test]
fn captures_open_as_people_save_them() {
    let folder = Folder::new();
    let wide: Vec<u8> = format!("\u{feff}{SMALL}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let untidy = SMALL
        .replace("Frames: 3", "frames:3")
        .replace(".5\n", ".5\n\n")
        .replace(" 4 0", "\t4\t0")
        .replace('\n', "\r\n");
    for content in [SMALL.into(), wide, untidy.trim_end().into(), SMALL.replace('\n', "\r").into()] {
        let info = folder.write("A.BVH", content).info("A.BVH", 0.25);
        assert_near(position(&info, "left knee"), [0.5 + 2f64.sqrt(), 4.0 - 2f64.sqrt(), 0.0], 1e-9);
        assert_eq!(info["duration"], 1.0);
    }
}

#[test]
fn a_short_capture_plays_what_it_has_with_a_warning() {
    let folder = Folder::new();
    for (text, duration) in
        [(SMALL.replace("Frames: 3", "Frames: 4000000000"), 1.0), (SMALL.replace(" 0 20\n", " -"), 0.5)]
    {
        assert_eq!(folder.write("a.bvh", text).info("a.bvh", 0.0)["duration"], duration);
        folder.run(&["info", "a.bvh"]).fails(0, &["warning", "a.bvh:16:", "cut off"]);
    }
}

#[test]
fn bad_captures_are_errors_at_their_line() {
    let deep = format!("HIERARCHY\nROOT a {{\n{}", "JOINT b {\n".repeat(100_000));
    for (text, words) in [
        (SMALL.replace("0 10\n", "10\n"), ["a.bvh:19:", "a row of 4 numbers, expected 5"]),
        (SMALL.replace("0 20\n", "20\n"), ["a.bvh:20:", "a row of 4 numbers"]),
        (SMALL.replace("0 20\n", "0 20 7"), ["a.bvh:20:", "a row of 6 numbers"]),
        (SMALL.replace("0 10\n", "0 1,5\n"), ["a.bvh:19:", "decimal comma"]),
        (SMALL.replace("0 10\n", "0 NaN\n"), ["a.bvh:19:", "NaN"]),
        (SMALL.replace("Xrotation", "Wrotation"), ["a.bvh:8:", "a channel"]),
        (SMALL.replace(".5", "0"), ["a.bvh:17:", "a time"]),
        (SMALL[..60].to_owned(), ["a.bvh:5:", "expected"]),
        (deep, ["a.bvh:152:", "nested at most"]),
    ] {
        Folder::new().write("a.bvh", text).run(&["info", "a.bvh"]).fails(1, &words);
    }
}

/// A person who stands on nothing, with the hips at the origin and the arms out. `offset` writes a step to the side and
/// one upwards, and `row` gives the values of a joint's channels from that offset.
fn t_pose(offset: impl Fn(f64, f64) -> DVec3, arm: f64, channels: &str, rows: &[fn(DVec3) -> String]) -> String {
    let mut offsets = Vec::new();
    let mut open = |name: &str, side: f64, up: f64| {
        let DVec3 { x, y, z } = offset(side, up);
        if name.is_empty() {
            return format!("End Site\n{{\nOFFSET {x} {y} {z}\n}}\n");
        }
        offsets.push(offset(side, up));
        format!("JOINT {name}\n{{\nOFFSET {x} {y} {z}\nCHANNELS {channels}\n")
    };
    let mut text = open("hips", 0.0, 0.0).replace("JOINT", "HIERARCHY\nROOT");
    for side in [1.0, -1.0] {
        text += &(open(&format!("leg{side}"), side, -1.0) + &open(&format!("shin{side}"), 0.0, -4.0));
        text += &(open("", 0.0, -4.0) + "}\n}\n");
    }
    text += &(open("chest", 0.0, 5.0) + &open("head", 0.0, 1.5) + &open("", 0.0, 2.0) + "}\n");
    for side in [1.0, -1.0] {
        text += &(open(&format!("arm{side}"), 2.0 * side, 0.0) + &open(&format!("hand{side}"), arm * side, 0.0));
        text += &(open("", 3.5 * side, 0.0) + "}\n}\n");
    }
    let motion = rows.iter().map(|row| offsets.iter().map(|&offset| row(offset) + " ").collect::<String>() + "\n");
    format!("{text}}}\n}}\nMOTION\nFrames: {}\nFrame Time: 1\n{}", rows.len(), motion.collect::<String>())
}

#[test]
fn a_t_pose_stands_along_its_back_wherever_its_origin_is() {
    let folder = Folder::new();
    // It has no front, so it may be seen from either side. Only perspective then changes the box around it.
    let extent = |side: DVec3, up: DVec3, arm: f64| {
        folder.write("a.bvh", t_pose(|x, y| side * x + up * y, arm, "1 Xrotation", &[|_| "0".into()]));
        let pixels = figure(&folder, "a.bvh", 0).into_iter().map(|pixel| UVec2::from(pixel).as_dvec2());
        pixels.clone().fold(DVec2::MIN, DVec2::max) - pixels.fold(DVec2::MAX, DVec2::min)
    };
    // The longer arms span more than the figure's height.
    for arm in [3.0, 4.0] {
        let upright = extent(DVec3::X, DVec3::Y, arm);
        for (side, up) in [(DVec3::X, DVec3::Z), (DVec3::X, DVec3::NEG_Z), (DVec3::Y, DVec3::X)] {
            let found = extent(side, up, arm);
            assert!(found.abs_diff_eq(upright, upright.y / 10.0), "{up} with arms of {arm}: {found}, not {upright}");
        }
    }
}

#[test]
fn position_channels_that_stay_near_zero_keep_the_offsets() {
    let zero: fn(DVec3) -> String = |_| "0 0 0".into();
    let whole: fn(DVec3) -> String = |at| format!("{} {} {}", at.x, at.y * 2.0, at.z);
    let nudged: fn(DVec3) -> String = |_| "0 0 0.25".into();
    // The head is two joints from the hips.
    for (rows, heads) in [
        ([zero, zero], [[0.0, 6.5, 0.0]; 2]),
        ([zero, whole], [[0.0, 6.5, 0.0], [0.0, 13.0, 0.0]]),
        ([zero, nudged], [[0.0, 6.5, 0.0], [0.0, 6.5, 0.75]]),
    ] {
        let folder = Folder::new();
        folder.write("a.bvh", t_pose(|x, y| DVec3::new(x, y, 0.0), 3.0, "3 Xposition Yposition Zposition", &rows));
        for (seconds, head) in [0.0, 1.0].into_iter().zip(heads) {
            assert_near(position(&folder.info("a.bvh", seconds), "head"), head, 1e-9);
        }
    }
}

#[test]
fn scale_channels_are_read_and_named_and_one_frame_needs_no_time() {
    let text = |scale: u32| {
        let channels = "9 Xscale Yscale Zscale Xposition Yposition Zposition Zrotation Xrotation Yrotation";
        let joints = format!("ROOT a\n{{\nOFFSET 0 0 0\nCHANNELS {channels}\nJOINT b\n{{\nOFFSET 0 5 0\n}}\n}}");
        format!("HIERARCHY\n{joints}\nMOTION\nFrames: 1\nFrame Time: 0.0\n1 {scale} 1 2 0 0 90 0 0\n")
    };
    let folder = Folder::new();
    assert_near(position(&folder.write("a.bvh", text(1)).info("a.bvh", 0.0), "b"), [-3.0, 0.0, 0.0], 1e-9);
    assert_eq!(folder.run(&["info", "a.bvh"]).stderr, "");
    folder.write("a.bvh", text(2)).run(&["info", "a.bvh"]).fails(0, &["warning", "a.bvh:2:1", "scale channels"]);
}
