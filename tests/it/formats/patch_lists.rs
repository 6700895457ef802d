//! `.bpt` and Newell's form.

use super::{draw, fixture, open, refuses};

/// One bicubic patch: a sheet from (0, 0, 0) to (3, 3, 0) whose middle rises to 9/16.
fn points(separator: &str) -> Vec<String> {
    let height = |u, v| u8::from(matches!((u, v), (1 | 2, 1 | 2)));
    (0..16)
        .map(|index| format!("{}.0{separator}{}.0{separator}{}.0", index % 4, index / 4, height(index % 4, index / 4)))
        .collect()
}

#[test]
fn every_dialect_gives_the_same_patch_whatever_the_file_is_called() {
    let (spaced, commas) = (points(" "), points(", ").join("\n"));
    let lines = spaced.join("\n");
    let indices = |first: usize| (first..first + 16).map(|index| index.to_string()).collect::<Vec<_>>().join(",");
    let numbered: Vec<_> = spaced.iter().zip(1..).map(|(point, number)| format!("{number} {point}")).collect();
    for text in [
        format!("1\n3 3\n{lines}\n"),
        format!("# A sheet\n1 // patch\n\n3 3\n{commas}"),
        format!("3 3\n{lines}\n"),
        format!("1\n{lines}\n"),
        format!("1\n{}\n", spaced.chunks(4).map(|row| row.join("  ")).collect::<Vec<_>>().join("\n")),
        format!("1\n3 3\n{} 2\n", spaced.join(" 2\n")),
        format!("1\n{}\n16\n{commas}\n", indices(1)),
        format!("1\n{}\n16\n{lines}\n", indices(0)),
        format!("16\n{lines}\n1\n{}\n", indices(1)),
        format!("1\n1 {}\n16\n{}\n", indices(1), numbered.join("\n")),
    ] {
        assert_eq!(open("sheet", &text).spans([0.0; 3], [3.0, 3.0, 9.0 / 16.0]).count("patches"), 1, "{text}");
    }
}

#[test]
fn the_second_degree_runs_along_a_row() {
    // A parabola rises half as high as its middle control point.
    open("a.bpt", fixture("arch.bpt")).spans([-0.5, 0.0, -0.5], [3.5, 1.25, 1.5]);
}

#[test]
fn raising_the_degree_leaves_the_picture_as_it_was() {
    let square = |degree: u32| {
        let share = |index: u32| f64::from(index) / f64::from(degree);
        let point = |index| (share(index % (degree + 1)), share(index / (degree + 1)));
        let points: String =
            (0..(degree + 1).pow(2)).map(point).map(|(u, v)| format!("{u} {v} {}\n", u * v - 0.5)).collect();
        draw("a.bpt", format!("1\n{degree} {degree}\n{points}"), "--size 48x48 --samples 1")
    };
    assert!(square(1).differing(&square(7), 3) < 0.02);
}

#[test]
fn faults_are_told_at_their_lines() {
    let lines =
        |count: usize| points(" ").iter().cycle().take(count).map(|point| format!("{point}\n")).collect::<String>();
    for (text, words) in [
        (format!("2\n3 3\n{}3 3\n{}", lines(15), lines(16)), &["a.bpt:2:1", "15 points, expected 16"][..]),
        (format!("2\n3 3\n{}3 3\n{}", lines(17), lines(16)), &["a.bpt:19:1", "another point"]),
        (format!("1\n3 3\n{}", lines(15)), &["a.bpt:17:", "cut off", "16 points"]),
        (format!("2\n3 3\n{}", lines(16)), &["cut off", "degree"]),
        (format!("1\n3 3\n{}0 NaN 0\n", lines(15)), &["a.bpt:18:3", "found `NaN`", "0 NaN 0"]),
        (format!("1\n3 3\n{}0 0\n0 0 0 0\n", lines(14)), &["a.bpt:"]),
        (format!("1\n3 0\n{}", lines(4)), &["a.bpt:2:3", "from 1 to 25"]),
        (format!("1\n3 3\n{}", lines(16).replace('.', ",")), &["a.bpt:3:1", "decimal comma"]),
        (fixture("indexed").replace(",16\n", ",17\n"), &["a.bpt:2:", "point 17, expected 1 to 16"]),
        (fixture("indexed").replace('.', ","), &["a.bpt:4:", "decimal comma"]),
    ] {
        refuses("a.bpt", text, words);
    }
}

#[test]
fn a_header_may_count_points_in_place_of_degrees() {
    let rows: Vec<_> = points(" ").chunks(4).map(|row| row.join("\t")).collect();
    for lines in [points(" ").join("\n"), rows.join("\n")] {
        let opened = open("a.bpt", format!("2\n4 4\n{lines}\n4 4\n{lines}\n"));
        opened.spans([0.0; 3], [3.0, 3.0, 9.0 / 16.0]).warns(&["a.bpt:2:1", "numbers of points"]);
        assert_eq!(opened.count("patches"), 2);
    }
}
