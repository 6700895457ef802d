//! A private X server with the viewer on it, and a hand to work it.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use crate::support::{Folder, Picture};

/// Long enough for software graphics on a machine that is busy with other work.
const PATIENCE: Duration = Duration::from_secs(90);
const POLL: Duration = Duration::from_millis(100);
/// Where the part of the screen that tests look at begins.
const CORNER: [u32; 2] = [340, 130];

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
    /// The server chooses a free display, and names it once it is listening.
    pub fn new() -> Self {
        let mut server = Command::new("Xvfb");
        server.args(["-displayfd", "1", "-screen", "0", "1280x720x24", "-nolisten", "tcp", "-noreset"]);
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
        let search = |desktop: &Self| desktop.xdotool(&["search", "--onlyvisible", "--name", "whelk"]);
        wait_for("the old window to go", || search(self).is_empty().then_some(()));
        self.viewer = Some(Running(self.command().args(arguments).spawn().unwrap()));
        self.window = wait_for("the window", || {
            assert_eq!(self.exit_status(), None, "the viewer ended");
            search(self).lines().next().map(str::to_owned)
        });
        self.xdotool(&["windowfocus", "--sync", &self.window]);
    }

    pub fn exit_status(&mut self) -> Option<i32> {
        self.viewer.as_mut()?.0.try_wait().unwrap().map(|status| status.code().unwrap_or(-1))
    }

    fn xdotool(&self, arguments: &[&str]) -> String {
        let output =
            Command::new("xdotool").env("DISPLAY", &self.display).args(arguments).output().expect("xdotool runs");
        String::from_utf8_lossy(&output.stdout).trim().to_owned()
    }

    /// Runs xdotool commands, whose words are parted by spaces.
    pub fn act(&self, commands: &str) {
        self.xdotool(&commands.split_whitespace().collect::<Vec<_>>());
    }

    #[track_caller]
    pub fn has_title(&self, title: &str) {
        wait_for(title, || (self.xdotool(&["getwindowname", &self.window]) == title).then_some(()));
    }

    /// Waits for a whole second in which the viewer uses no more than a tick of processor time.
    #[track_caller]
    pub fn rests(&self) {
        let ticks = || {
            let status =
                std::fs::read_to_string(format!("/proc/{}/stat", self.viewer.as_ref().unwrap().0.id())).unwrap();
            status.split(' ').skip(13).take(2).map(|field| field.parse::<u64>().unwrap()).sum::<u64>()
        };
        wait_for("the viewer to rest", || {
            let before = ticks();
            std::thread::sleep(Duration::from_secs(1));
            (ticks() <= before + 1).then_some(())
        });
    }

    /// Clicks a pixel of what [`Self::look`] shows. egui takes a click for what it drew in the frame before, so this
    /// first waits until the viewer has nothing more to draw.
    #[track_caller]
    pub fn click(&self, [x, y]: [u32; 2]) {
        self.act(&format!("mousemove {} {}", CORNER[0] + x, CORNER[1] + y));
        self.rests();
        self.act("click 1");
    }

    pub fn type_text(&self, text: &str) {
        self.xdotool(&["type", "--", text]);
    }

    /// The middle of the viewport, which holds nothing but the picture and what is drawn over it.
    pub fn look(&self) -> Picture {
        let (mut import, part) = (Command::new("import"), format!("480x360+{}+{}", CORNER[0], CORNER[1]));
        import.env("DISPLAY", &self.display).args(["-silent", "-window", "root", "-crop", &part, "png:-"]);
        Picture(image::load_from_memory(&import.output().expect("ImageMagick runs").stdout).unwrap().into_rgba8())
    }

    /// Waits until the viewport passes a test.
    #[track_caller]
    pub fn sees(&self, what: &str, test: impl Fn(&Picture) -> bool) -> Picture {
        wait_for(what, || Some(self.look()).filter(&test))
    }
}
