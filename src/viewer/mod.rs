//! The window: a place to look at a scene, change it and export it.

mod home;
mod lens;
mod navigation;
mod playback;
mod preview;
mod steering;
mod theme;
mod viewport;
mod window;

use std::sync::Arc;

use bevy_ecs::world::World;
use bevy_egui::egui::{self, Ui};
pub use home::{BUILT_IN, Home};
pub use window::run;

use self::navigation::Navigator;
use self::playback::Playback;
use self::preview::{Look, Phase, Preview};
use self::steering::Steering;
use self::viewport::Viewport;
use crate::animation;
use crate::import::Loaded;
use crate::scene::Settings;

/// What the viewer starts with.
pub struct Launch {
    pub scene: Loaded,
    pub pool: Arc<rayon::ThreadPool>,
}

/// Lets another thread ask for the window to be drawn.
#[derive(Clone)]
struct Waker(Arc<dyn Fn() + Send + Sync>);

impl Waker {
    fn new(wake: impl Fn() + Send + Sync + 'static) -> Self {
        Self(Arc::new(wake))
    }

    fn wake(&self) {
        self.0();
    }
}

/// All of the viewer's state but the scene, which is the world.
struct Viewer {
    preview: Preview,
    look: Look,
    navigator: Navigator,
    steering: Steering,
    viewport: Viewport,
    playback: Playback,
    /// Whether keys are for the viewer in this frame, and not for a field or a dialog.
    has_keys: bool,
    is_closed: bool,
}

impl Viewer {
    fn new(world: &mut World, launch: Launch, waker: Waker) -> Self {
        animation::open(world, &launch.scene.document);
        Self {
            preview: Preview::start(launch.pool, waker),
            look: Look::default(),
            navigator: Navigator::default(),
            steering: Steering::default(),
            viewport: Viewport::default(),
            playback: Playback::default(),
            has_keys: true,
            is_closed: false,
        }
    }

    fn title(&self) -> String {
        "whelk".to_owned()
    }

    fn close(&mut self, _: &mut World) {
        self.is_closed = true;
    }

    fn show(&mut self, ui: &mut Ui, world: &mut World) {
        if ui.cumulative_pass_nr() == 0 {
            theme::apply(ui);
        }
        self.preview.collect(ui);
        self.has_keys = !ui.egui_wants_keyboard_input();
        let duration = animation::duration(world);
        let film = &world.resource::<Settings>().film;
        let (fps, range) = (film.fps, film.range(duration));
        self.playback.advance(ui.input(|input| input.time), fps, range, self.preview.phase != Phase::Ordered);
        egui::Panel::bottom("timeline").frame(theme::panel(10, 6)).show(ui, |ui| {
            ui.horizontal(|ui| {
                let is_pressed = self.has_keys && ui.input(|input| input.key_pressed(egui::Key::Space));
                self.playback.is_playing ^=
                    ui.button(if self.playback.is_playing { "⏸" } else { "⏵" }).clicked() || is_pressed;
                ui.spacing_mut().slider_width = ui.available_width() - 240.0;
                ui.add(egui::Slider::new(&mut self.playback.frame, range.first..=range.last));
                if let Some(timing) = self.preview.timing {
                    ui.weak(format!(
                        "{:.0} ms at {} × {}",
                        timing.frame.as_secs_f64() * 1e3,
                        timing.size.x,
                        timing.size.y
                    ));
                }
            });
        });
        egui::CentralPanel::no_frame()
            .frame(egui::Frame::new().fill(theme::WELL))
            .show(ui, |ui| self.viewport(ui, world));
        if self.playback.is_playing {
            ui.request_repaint();
        }
    }
}
