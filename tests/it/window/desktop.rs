//! A private X server with the viewer on it, and a hand to work it.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use crate::support::{Folder, Picture};

/// Long enough for software graphics on a machine that is busy with other work.
const PATIENCE: Duration = Duration::from_secs(90);
const POLL: Duration = Duration::from_millis(100);
/// Where the part of the screen that tests look at begins.
const CORNER: [u32; 2] = [340, 130];
/// Holds the viewer's standard error.
const LOG: &str = "viewer.log";

/// A process that ends with this value.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

/// Asks again and again until there is an answer.
#[track_caller]
pub fn wait_for<T>(what: &str, mut ask: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(answer) = ask() {
            return answer;
        }
        assert!(started.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(POLL);
    }
}

pub struct Desktop {
    viewer: Option<Running>,
    _server: Running,
    display: String,
    window: String,
    pub folder: Folder,
}

impl Desktop {
    /// The server chooses a free display, and names it once it is listening. It repeats no key, however long a busy
    /// machine holds xdotool up between a press and its release.
    pub fn new() -> Self {
        let mut server = Command::new("Xvfb");
        server.args(["-displayfd", "1", "-screen", "0", "1280x720x24", "-nolisten", "tcp", "-noreset", "-r"]);
        let mut server = Running(server.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().expect("Xvfb runs"));
        let mut number = String::new();
        BufReader::new(server.0.stdout.as_mut().unwrap()).read_line(&mut number).unwrap();
        let display = format!(":{}", number.trim().parse::<u32>().expect("Xvfb names its display"));
        Self { viewer: None, _server: server, display, window: String::new(), folder: Folder::new() }
    }

    /// The program, ready to run on this display.
    pub fn command(&self) -> Command {
        let mut command = self.folder.command();
        command.env("DISPLAY", &self.display).env("XDG_STATE_HOME", self.folder.path("state"));
        command.env("XDG_RUNTIME_DIR", self.folder.path("")).env("WINIT_X11_SCALE_FACTOR", "1");
        command
    }

    /// Starts the viewer, after killing any that was running.
    pub fn start(&mut self, arguments: &[&str]) {
        self.viewer = None;
        let search = |desktop: &Self| desktop.ask(&["search", "--onlyvisible", "--name", "whelk"]);
        wait_for("the old window to go", || search(self).is_empty().then_some(()));
        let log = File::create(self.folder.path(LOG)).unwrap();
        self.viewer = Some(Running(self.command().args(arguments).stderr(log).spawn().unwrap()));
        self.window = wait_for("the window", || {
            assert_eq!(self.exit_status(), None, "the viewer ended");
            search(self).lines().next().map(str::to_owned)
        });
        self.tell(&["windowfocus", "--sync", &self.window]);
    }

    pub fn exit_status(&mut self) -> Option<i32> {
        self.viewer.as_mut()?.0.try_wait().unwrap().map(|status| status.code().unwrap_or(-1))
    }

    fn process(&self) -> u32 {
        self.viewer.as_ref().expect("the viewer was started").0.id()
    }

    fn xdotool(&self, arguments: &[&str]) -> Output {
        Command::new("xdotool").env("DISPLAY", &self.display).args(arguments).output().expect("xdotool runs")
    }

    /// Empty if there is no answer.
    fn ask(&self, arguments: &[&str]) -> String {
        String::from_utf8_lossy(&self.xdotool(arguments).stdout).trim().to_owned()
    }

    #[track_caller]
    fn tell(&self, arguments: &[&str]) {
        let output = self.xdotool(arguments);
        assert!(output.status.success(), "xdotool {arguments:?}: {}", String::from_utf8_lossy(&output.stderr));
    }

    /// Runs xdotool commands, whose words are parted by spaces.
    #[track_caller]
    pub fn act(&self, commands: &str) {
        self.tell(&commands.split_whitespace().collect::<Vec<_>>());
    }

    /// Clicks a pixel of what [`Self::look`] shows.
    #[track_caller]
    pub fn click(&self, [x, y]: [u32; 2]) {
        self.act(&format!("mousemove {} {} click 1", CORNER[0] + x, CORNER[1] + y));
    }

    #[track_caller]
    pub fn type_text(&self, text: &str) {
        self.tell(&["type", "--", text]);
    }

    /// Holds the viewer still meanwhile, so that it finds all of the input in one frame.
    pub fn at_once(&self, input: impl FnOnce(&Self)) {
        let signal = |name| {
            let kill = format!("kill -{name} {}", self.process());
            assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        };
        signal("STOP");
        input(self);
        signal("CONT");
    }

    fn title(&self) -> String {
        self.ask(&["getwindowname", &self.window])
    }

    #[track_caller]
    pub fn has_title(&self, title: &str) {
        wait_for(title, || (self.title() == title).then_some(()));
    }

    fn screenshot(&self) -> Command {
        let mut import = Command::new("import");
        import.env("DISPLAY", &self.display).args(["-silent", "-window", "root"]);
        import
    }

    /// The middle of the viewport, which holds nothing but the picture and what is drawn over it.
    fn look(&self) -> Picture {
        let part = format!("480x360+{}+{}", CORNER[0], CORNER[1]);
        let output = self.screenshot().args(["-crop", &part, "png:-"]).output().expect("ImageMagick runs");
        Picture(image::load_from_memory(&output.stdout).unwrap().into_rgba8())
    }

    /// Waits until the viewport passes a test, if only for a moment.
    #[track_caller]
    pub fn glimpses(&self, what: &str, test: impl Fn(&Picture) -> bool) {
        wait_for(what, || test(&self.look()).then_some(()));
    }

    /// Waits until the viewport passes a test and stays the same for a whole second, in which the viewer uses no more
    /// than a tick of processor time. Before that it may show a coarse sketch, or a step on the way.
    #[track_caller]
    pub fn rests_on(&self, what: &str, test: impl Fn(&Picture) -> bool) -> Picture {
        let ticks = || {
            let status = std::fs::read_to_string(format!("/proc/{}/stat", self.process())).unwrap();
            status.split(' ').skip(13).take(2).map(|field| field.parse::<u64>().unwrap()).sum::<u64>()
        };
        wait_for(&format!("the viewer to rest on {what}"), || {
            let (picture, before) = (Some(self.look()).filter(&test)?, ticks());
            std::thread::sleep(Duration::from_secs(1));
            (ticks() <= before + 1 && self.look() == picture).then_some(picture)
        })
    }
}

impl Drop for Desktop {
    /// Tells how a test that failed left things.
    fn drop(&mut self) {
        if std::thread::panicking() && self.viewer.is_some() {
            let picture = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("window-{}.png", self.process()));
            self.screenshot().arg(&picture).status().ok();
            eprintln!(
                "title: {:?}\nexit status: {:?}\nscreen: {}",
                self.title(),
                self.exit_status(),
                picture.display()
            );
            eprintln!("standard error:\n{}", std::fs::read_to_string(self.folder.path(LOG)).unwrap_or_default());
        }
    }
}
