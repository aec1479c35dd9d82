//! Runs the routes by a clock that the test drives, with a MIDI port that records.

use std::net::UdpSocket;
use std::sync::atomic::{AtomicBool, Ordering};

use rosc::{OscPacket, OscType};

use super::destination::Opened;
use super::midi_sender::MidiSender;
use std::sync::Mutex;

use super::devices::Devices;
use super::port::PortChoice;
use super::*;
use crate::app::threads::RETRY_INTERVAL;
use crate::app::threads::locked;
use crate::engine::output::{Beat, Confidence, Message};
use crate::engine::settings::Settings;
use crate::tracker::units::{Bpm, SampleTime};

const TICK: Event = Event::Midi(Message::Tick);

#[derive(Clone, Default)]
struct Device {
    is_unplugged: Arc<AtomicBool>,
    statuses: Arc<Mutex<Vec<u8>>>,
}

impl Device {
    fn check(&self) -> Result<(), String> {
        if self.is_unplugged.load(Ordering::Relaxed) { Err("unplugged".into()) } else { Ok(()) }
    }

    fn open(&self) -> Result<Opened, String> {
        let (sink, checked) = (self.clone(), self.clone());
        let send = move |bytes: &[u8]| sink.check().map(|()| locked(&sink.statuses).push(bytes[0]));
        let (destination, check) =
            (Box::new(MidiSender::new(send)), Box::new(move || checked.check()));
        self.check().map(|()| Opened { destination, check })
    }
}

/// The two threads' work, and the time.
pub struct DrivenRoutes {
    pub now: Instant,
    sender: Sender,
    connector: Connector,
    device: Device,
}

impl DrivenRoutes {
    pub fn new(shared: &Arc<SharedRoutes>, sample_rate_hz: u32) -> (Routes, Self) {
        let (device, mut system) = (Device::default(), open::system(Devices::shared()));
        let port = device.clone();
        let open: Open = Box::new(move |target| match target {
            Target::Midi(_) => Ok(port.open()?),
            other => system(other),
        });
        let song = Box::new(|| {
            (Some(CurrentSong { number: 2, name: "夜に駆ける".into() }), Default::default())
        });
        locked(&shared.choices).midi_port = PortChoice::Virtual;
        let (routes, sender, connector) =
            Routes::unthreaded(Arc::clone(shared), sample_rate_hz, open, song);
        let mut driven = Self { now: Instant::now(), sender, connector, device };
        driven.run_for(Duration::from_millis(1));
        (routes, driven)
    }

    /// Returns each status byte that the port got, with its time.
    pub fn run_for(&mut self, duration: Duration) -> Vec<(Instant, u8)> {
        let (end, mut sent) = (self.now + duration, Vec::new());
        while self.now < end {
            self.connector.poll(self.now);
            let sleep = self.sender.poll(self.now);
            sent.extend(locked(&self.device.statuses).drain(..).map(|status| (self.now, status)));
            self.now = end.min(self.now + sleep);
        }
        sent
    }

    fn play(&mut self, routes: &mut Routes, events: &[Event]) -> Vec<u8> {
        routes.begin_block_at(self.now);
        events.iter().for_each(|&event| routes.send(0, event));
        self.run_for(Duration::from_millis(10)).into_iter().map(|(_, status)| status).collect()
    }
}

fn start(osc_address: String) -> (Arc<SharedRoutes>, Routes, DrivenRoutes) {
    let shared = Arc::new(SharedRoutes::default());
    locked(&shared.choices).osc_address = osc_address;
    let (routes, driven) = DrivenRoutes::new(&shared, 48_000);
    (shared, routes, driven)
}

fn beat(position: u8) -> Event {
    Event::FollowerBeat(Beat {
        time: SampleTime(0),
        position,
        beats_per_bar: 4,
        tempo: Bpm(140.0),
        confidence: Confidence { beat: 1.0, bar: 1.0 },
        song: None,
        bar: None,
        bar_in_phrase: Some(1),
    })
}

fn receiver(address: &str) -> UdpSocket {
    let receiver = UdpSocket::bind(address).unwrap();
    receiver.set_read_timeout(Some(Duration::from_secs(10))).unwrap();
    receiver
}

fn next_message(receiver: &UdpSocket) -> (String, Vec<OscType>) {
    let mut bytes = [0; 256];
    let length = receiver.recv(&mut bytes).unwrap();
    match rosc::decoder::decode_udp(&bytes[..length]).unwrap() {
        (_, OscPacket::Message(message)) => (message.addr, message.args),
        other => panic!("{other:?}"),
    }
}

#[test]
fn each_event_is_sent_when_it_is_due_and_not_before() {
    let (_, mut routes, mut driven) = start(String::new());
    routes.begin_block_at(driven.now);
    let due: Vec<_> =
        (1..50).map(|tick| (driven.now + tick * Duration::from_millis(20), 0xF8)).collect();
    (1..50).for_each(|tick| routes.send(tick * 960, TICK));
    assert_eq!(driven.run_for(Duration::from_secs(2)), due);
}

#[test]
fn an_unplugged_port_is_reported_and_retried_and_its_follower_starts_on_a_downbeat() {
    let (shared, mut routes, mut driven) = start(String::new());
    let sent =
        driven.play(&mut routes, &[Event::Midi(Message::Start), TICK, Event::BarAhead, TICK]);
    assert_eq!((sent, shared.problem()), (vec![0xFA, 0xF8, 0xF8], None));

    driven.device.is_unplugged.store(true, Ordering::Relaxed);
    assert!(driven.play(&mut routes, &[TICK]).is_empty());
    driven.run_for(2 * RETRY_INTERVAL);
    assert_eq!(shared.problem().unwrap(), "MIDI output problem: unplugged. Retrying.");

    driven.device.is_unplugged.store(false, Ordering::Relaxed);
    driven.run_for(2 * RETRY_INTERVAL);
    let note = Event::Midi(Message::NoteOn { channel: 0, key: 36, velocity: 100 });
    let sent = driven
        .play(&mut routes, &[TICK, Event::Midi(Message::Continue), Event::BarAhead, TICK, note]);
    assert_eq!((sent, shared.problem()), (vec![0xF8, 0xFA, 0xF8, 0x90], None));
    drop(driven.sender);
    assert_eq!(*locked(&driven.device.statuses), [0xFC, 0x80]);
}

/// The driver here does not answer at all until every tick has gone out.
#[test]
fn ticks_go_on_while_a_driver_takes_its_time_to_list_its_ports() {
    let (shared, device) = (Arc::new(SharedRoutes::default()), Device::default());
    locked(&shared.choices).midi_port = PortChoice::Virtual;
    let (gate, port) = (Arc::new(std::sync::Barrier::new(2)), device.clone());
    let waited_at = Arc::clone(&gate);
    let has_waited = Arc::new(AtomicBool::new(false));
    let open: Open = Box::new(move |_| {
        let (gate, has_waited) = (Arc::clone(&waited_at), Arc::clone(&has_waited));
        let check = Box::new(move || {
            if !has_waited.swap(true, Ordering::Relaxed) {
                gate.wait();
                std::thread::sleep(Duration::from_millis(200));
                gate.wait();
            }
            Ok(())
        });
        Ok(Opened { check, ..port.open()? })
    });
    let mut routes =
        Routes::with_threads(Routes::unthreaded(shared, 48_000, open, Box::new(Default::default)))
            .unwrap();
    gate.wait();
    routes.begin_block_at(Instant::now());
    (0..10).for_each(|tick| routes.send(tick * 960, TICK));
    let deadline = Instant::now() + Duration::from_secs(20);
    while locked(&device.statuses).len() < 10 && Instant::now() < deadline {
        std::thread::sleep(Duration::from_millis(5));
    }
    let sent = locked(&device.statuses).clone();
    gate.wait();
    assert_eq!(sent, [0xF8; 10]);
}

#[test]
fn midi_and_osc_are_sent_live_and_nothing_in_a_render() {
    let receiver = receiver("127.0.0.1:0");
    let (_, mut routes, mut driven) =
        start(format!("localhost:{}", receiver.local_addr().unwrap().port()));
    routes.begin_block(driven.now, 480, true);
    [Event::Midi(Message::Start), beat(2)].into_iter().for_each(|event| routes.send(0, event));
    assert_eq!(driven.play(&mut routes, &[Event::Playing(true), TICK, beat(3)]), [0xF8]);
    routes.begin_block(driven.now, 480, true);
    driven.run_for(Duration::from_millis(10));
    for (path, values) in [
        ("song", vec![OscType::Int(2), OscType::String("夜に駆ける".into())]),
        ("start", vec![OscType::Int(1)]),
        ("beat", vec![OscType::Int(3), OscType::Int(4), OscType::Float(1.0)]),
        ("bpm", vec![OscType::Float(140.0)]),
        ("stop", vec![OscType::Int(1)]),
    ] {
        assert_eq!(next_message(&receiver), (format!("/tactus/{path}"), values));
    }
}

#[test]
fn each_osc_target_gets_its_own_addresses_and_scaling() {
    let composition = |name: &str| format!("/composition/{name}");
    let cases = [
        ("resolume downbeat= phrase=", composition("tempocontroller/tempo"), OscType::Float(0.25)),
        ("resolume", composition("tempocontroller/resync"), OscType::Int(1)),
        ("resolume downbeat=", composition("connectnextcolumn"), OscType::Int(1)),
        ("grandma3", "/cmd".into(), OscType::String("Go+".into())),
        ("grandma3 phrase=", "/cmd".into(), OscType::String("Master 3.1 At BPM 140.00".into())),
        ("song= beat= downbeat= phrase=/next", "/next".into(), OscType::Int(1)),
    ];
    let receivers = cases.each_ref().map(|_| receiver("127.0.0.1:0"));
    let targets = cases.iter().zip(&receivers);
    let targets =
        targets.map(|(case, receiver)| format!("{} {}", receiver.local_addr().unwrap(), case.0));
    let (_, mut routes, mut driven) = start(targets.collect::<Vec<_>>().join("; "));
    driven.play(&mut routes, &[beat(1)]);
    for ((_, address, value), receiver) in cases.into_iter().zip(receivers) {
        assert_eq!(next_message(&receiver), (address, vec![value]));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn osc_goes_to_a_broadcast_address() {
    let receiver = receiver("127.255.255.255:0");
    let _routes = start(receiver.local_addr().unwrap().to_string());
    assert_eq!(next_message(&receiver).0, "/tactus/song");
}

#[test]
fn a_mistake_in_a_target_is_named_and_not_retried() {
    for (text, cause) in [
        ("127.0.0.1:7000 resolum", "\"resolum\" is not a preset"),
        ("127.0.0.1:7000 temp=/a", "\"temp=/a\" is not a setting"),
        ("127.0.0.300:9000", "\"127.0.0.300:9000\" is not an IP address"),
        ("127.0.0.1:9 beat=go", "does not start with /"),
        ("127.0.0.1:9 offset=900", "is not from -250 to 250 ms"),
    ] {
        let problem = start(text.into()).0.problem().unwrap();
        assert!(
            problem.starts_with("OSC") && problem.contains(cause) && !problem.contains("Retrying"),
            "{problem}"
        );
    }
}

#[test]
fn a_test_bar_goes_to_one_destination_unless_it_is_playing() {
    let (shared, mut routes, mut driven) = start(String::new());
    let state = locked(&shared.reports)[0].state.clone().unwrap();
    state.send_test(&Settings::default());
    let sent = driven.run_for(Duration::from_secs(3));
    let count = |wanted: u8| sent.iter().filter(|(_, status)| *status == wanted).count();
    assert_eq!([0xFA, 0xF8, 0x9F, 0x8F, 0xFC].map(count), [1, 96, 4, 4, 1]);
    assert_eq!(state.beats_sent(), 4);
    driven.play(&mut routes, &[Event::Playing(true), Event::Midi(Message::Start)]);
    state.send_test(&Settings::default());
    assert_eq!(driven.play(&mut routes, &[TICK]), [0xF8]);
}
