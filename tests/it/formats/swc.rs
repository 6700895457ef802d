//! SWC.

use super::{assert_near, draw, fixture, open, refuses};
use crate::support::Folder;

const FLAGS: &str = "--size 48x48 --samples 1";

#[test]
fn a_branch_tapers_from_radius_to_radius() {
    let folder = Folder::new();
    folder.write(
        "a.swc",
        (0..=40)
            .map(|row| format!("{} 3 {} 0 0 {} {row}\n", row + 1, row - 20, 2.0 - f64::from(row) / 40.0))
            .collect::<String>(),
    );
    folder.write(
        "a.ron",
        r#"Scene(version: 1, nodes: [(at: (0, 0, 9), camera: (orthographic: 5)), (shape: File("a.swc"))])"#,
    );
    let picture = folder.render("a.ron", "--size 400x50 --transparent");
    for (column, radius) in [(100, 1.75), (200, 1.5), (300, 1.25)] {
        assert_near((0..50).map(|row| picture.alpha(column, row)).sum::<f64>() / 20.0, radius, 0.03);
    }
}

#[test]
fn the_order_of_rows_the_separators_and_a_far_off_origin_change_nothing() {
    let text = fixture("fork.swc");
    let rows: Vec<Vec<f64>> =
        text.lines().skip(1).map(|row| row.split(' ').map(|word| word.parse().unwrap()).collect()).collect();
    let written = |separator: &str, shift: f64| -> Vec<String> {
        let cell = |(column, value): (usize, &f64)| {
            format!("{:?}", value + if (2..5).contains(&column) { shift } else { 0.0 })
        };
        rows.iter().map(|row| row.iter().enumerate().map(cell).collect::<Vec<_>>().join(separator) + "\n").collect()
    };
    let clean = draw("a.swc", &text, FLAGS);
    for other in [
        written(" ", 0.0).into_iter().rev().collect(),
        format!("n,type,x,y,z,radius,parent\n{}", written(",", 0.0).concat()),
        written("\t", 9e7).concat(),
    ] {
        assert!(draw("a.swc", &other, FLAGS).differing(&clean, 4) < 0.005, "{other}");
    }
}

#[test]
fn a_soma_is_a_ball_however_it_is_marked() {
    for text in ["1 1 0 0 0 2 -1\n", "1 1 0 0 0 2 -1\n2 1 0 -2 0 2 1\n3 1 0 2 0 2 1\n"] {
        open("a.swc", text).spans([-2.0; 3], [2.0; 3]);
    }
}

#[test]
fn a_missing_radius_is_its_branchs_and_is_named() {
    let opened = open("a.swc", "1 3 0 0 0 0 -1\n2 3 0 9 0 1 1\n3 3 0 18 0 0 2\n");
    opened.spans([-1.0; 3], [1.0, 19.0, 1.0]).warns(&["a.swc:1:1", "no radius", "2 times"]);
}

#[test]
fn faults_are_told_at_their_places() {
    for (rows, words) in [
        ("2 3 0 1 0 1 9\n", &["a.swc:2:13", "parent 9"][..]),
        ("1 3 0 1 0 1 1\n", &["a.swc:2:1", "no earlier sample"]),
        ("2 3 0 1 0 1 3\n3 3 0 2 0 1 2\n", &["a.swc:2:1", "cycle"]),
        ("2 3 0 1,5 0 1 1\n", &["a.swc:2:7", "decimal comma"]),
        ("2 3 0 1 0 1\n3 3 0 2 0 1 2\n", &["a.swc:2:12", "parent"]),
    ] {
        refuses("a.swc", format!("1 1 0 0 0 1 -1\n{rows}"), words);
    }
}

#[test]
fn a_value_may_be_marked_as_missing() {
    for missing in ["NA", "nan", "None", "\"NA\""] {
        let text = format!("1 {missing} 0 0 0 1 {missing}\n2 3 0 9 0 {missing} 1\n");
        open("a.swc", text).spans([-1.0; 3], [1.0, 10.0, 1.0]).warns(&["a.swc:2:1", "no radius"]);
    }
    refuses("a.swc", "1 1 0 NA 0 1 -1\n", &["a.swc:1:7", "coordinate"]);
}

#[test]
fn further_columns_are_named_and_another_order_is_refused() {
    open("a.eswc", "1 1 0 0 0 2 -1 7 7\n").warns(&["a.eswc:1:1", "columns after the seventh"]);
    refuses("a.swc", "id,type,z,y,x,radius,parent\n1,1,0,0,0,2,-1\n", &["a.swc:1:9", "found `z`", "column 5"]);
}
