//! Input that all arrives within one slow frame.

use super::*;

fn stroke(modifiers: Modifiers, key: Key) -> Vec<Event> {
    let event = |pressed| Event::Key { key, physical_key: None, pressed, repeat: false, modifiers };
    vec![Event::ModifiersChanged(modifiers), event(true), event(false), Event::ModifiersChanged(Modifiers::NONE)]
}

fn tap(key: Key) -> Vec<Event> {
    stroke(Modifiers::NONE, key)
}

/// Replaces what the field with the focus holds.
fn retype(text: &str) -> Vec<Event> {
    let letter = |letter: String| {
        let mut events = Key::from_name(&letter).map(tap).unwrap_or_default();
        events.insert(events.len() / 2, Event::Text(letter));
        events
    };
    stroke(CTRL, Key::A).into_iter().chain(text.chars().map(String::from).flat_map(letter)).collect()
}

fn drag(from: Pos2, to: Pos2) -> Vec<Event> {
    vec![Event::PointerMoved(from), button(from, true), Event::PointerMoved(to), button(to, false)]
}

fn click(at: Pos2) -> Vec<Event> {
    drag(at, at)
}

impl Desk {
    /// Returns how many frames it took to get through them.
    fn at_once(&mut self, events: &[Vec<Event>]) -> usize {
        self.harness.input_mut().events = events.concat();
        let frames = self.drain();
        self.steps();
        frames
    }
}

#[test]
fn a_path_and_its_enter_open_the_file() {
    let desk = &mut Desk::with_files(&[("scene.ron", SCENE), ("other.ron", SCENE)]);
    desk.press(CTRL, Key::O);
    desk.harness.run_steps(5);
    let (pencil, path) = (desk.rect("🖊").center(), desk.path("other.ron"));
    desk.at_once(&[click(pencil), retype(path.to_str().unwrap()), tap(Key::Enter)]);
    assert_eq!(desk.viewer().title(), "other.ron - whelk");
}

#[test]
fn a_shortcut_a_name_and_enter_save_under_that_name() {
    let desk = &mut Desk::new(SCENE);
    desk.at_once(&[stroke(CTRL | Modifiers::SHIFT, Key::S), retype("wasd.ron"), tap(Key::Enter)]);
    assert_eq!(desk.viewer().title(), "wasd.ron - whelk");
    assert!(desk.viewer().navigator.eye.is_none());
}

#[test]
fn letters_go_to_the_field_that_was_clicked_and_keys_after_it_are_commands_again() {
    let desk = &mut Desk::new(SCENE);
    desk.click("ball");
    let [name, x] = ["name", "at.x"].map(|label| desk.rect(label).center());
    let numbers = [click(x), retype("7"), tap(Key::Tab), retype("8"), tap(Key::Enter)].concat();
    desk.at_once(&[numbers, click(name), retype("wax"), tap(Key::Enter), stroke(CTRL, Key::S)]);
    let saved = &read(&desk.path("scene.ron")).nodes[2];
    assert_eq!((saved.name.as_str(), saved.at), ("wax", DVec3::new(7.0, 8.0, 0.0)));
    assert!(desk.viewer().navigator.eye.is_none());
}

#[test]
fn a_pick_and_whole_drags_count_each_with_its_own_modifiers() {
    let desk = &mut Desk::new(SCENE);
    let [hub, first, second] = [-4.0, -2.0, 1.0].map(|x| desk.spot([x, 0.0, 0.0]));
    desk.at_once(&[click(hub), drag(hub, first), drag(first, second), stroke(CTRL, Key::Z)]);
    assert_near(desk.vector("ball", "at"), [-2.0, 0.0, 0.0], 0.02);

    let (sky, held) = (desk.spot([3.0, 2.0, 0.0]), |modifiers| vec![Event::ModifiersChanged(modifiers)]);
    desk.at_once(&[held(Modifiers::SHIFT), drag(sky, sky + vec2(60.0, 0.0)), held(Modifiers::NONE)]);
    let eye = desk.eye();
    assert!(eye.x < -0.5 && (eye.z - 12.0).abs() < 1e-9, "a pan ended at {eye}");
}

#[test]
fn a_question_takes_the_key_that_follows_it() {
    let desk = &mut Desk::new(SCENE);
    desk.at_once(&[tap(Key::K), stroke(CTRL, Key::Q), tap(Key::Enter)]);
    assert!(desk.viewer().is_closed && read(&desk.path("scene.ron")).nodes[0].keys.is_some());
}

#[test]
fn typing_pointing_and_held_keys_never_fall_behind() {
    let desk = &mut Desk::new(SCENE);
    desk.click("ball");
    desk.click("name");
    assert_eq!(desk.at_once(&[retype(&"long ".repeat(20))]), 1);
    desk.tap(Key::Enter);
    desk.harness.key_down(Key::ArrowRight);
    desk.steps();
    let modifiers = Modifiers::NONE;
    let repeat = Event::Key { key: Key::ArrowRight, physical_key: None, pressed: true, repeat: true, modifiers };
    assert_eq!(desk.at_once(&vec![vec![repeat, Event::PointerMoved(Pos2::ZERO)]; 30]), 1);
    assert_eq!(desk.viewer().playback.frame, 31);
}
