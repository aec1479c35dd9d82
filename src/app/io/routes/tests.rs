//! The scheduler, against a sink that records. `tests/hosts/test_devices.py` goes through `midir`.

use std::net::UdpSocket;
use std::sync::atomic::{AtomicBool, Ordering};

use rosc::{OscPacket, OscType};

use super::*;
use crate::app::io::routes::port::Sink;
use crate::app::threads::RETRY_INTERVAL;
use crate::engine::output::{Beat, Confidence, Message};
use crate::tracker::units::{Bpm, SampleTime};

const TICK: Event = Event::Midi(Message::Tick);

#[derive(Clone, Default)]
struct Device {
    is_unplugged: Arc<AtomicBool>,
    statuses: Arc<Mutex<Vec<u8>>>,
}

impl Sink for Device {
    fn send(&mut self, bytes: &[u8]) -> Result<(), String> {
        self.check().map(|()| locked(&self.statuses).push(bytes[0]))
    }

    fn check(&self) -> Result<(), String> {
        if self.is_unplugged.load(Ordering::Relaxed) { Err("unplugged".into()) } else { Ok(()) }
    }
}

impl Device {
    fn opener(&self) -> dispatcher::Open {
        let device = self.clone();
        Box::new(move |_| device.check().map(|()| Some(Box::new(device.clone()) as Box<dyn Sink>)))
    }

    fn take(&self) -> Vec<u8> {
        std::mem::take(&mut locked(&self.statuses))
    }
}

fn board(osc_address: String) -> Arc<SharedRoutes> {
    let choices = RouteChoices { midi_port: PortChoice::Virtual, osc_address, link: false };
    Arc::new(SharedRoutes { choices: Mutex::new(choices), ..SharedRoutes::default() })
}

#[test]
fn each_event_is_sent_when_it_is_due_and_not_before() {
    let (device, start) = (Device::default(), Instant::now());
    let (mut queue, events) = rtrb::RingBuffer::new(64);
    let mut dispatcher = Dispatcher::new(board(String::new()), events, device.opener());
    let due: Vec<Instant> =
        (1..50).map(|tick| start + Duration::from_micros(tick * 20_833)).collect();
    due.iter().for_each(|&due| queue.push((due, Order::Send(TICK))).unwrap());
    let (mut now, mut sent) = (start, Vec::new());
    while now < start + Duration::from_secs(2) {
        let sleep = dispatcher.poll(now);
        sent.extend(device.take().iter().map(|_| now));
        now += sleep;
    }
    assert_eq!(sent, due);
}

#[test]
fn an_unplugged_port_is_reported_and_retried_and_its_follower_starts_on_a_downbeat() {
    let (device, board, mut now) = (Device::default(), board(String::new()), Instant::now());
    let (mut queue, events) = rtrb::RingBuffer::new(64);
    let mut dispatcher = Dispatcher::new(Arc::clone(&board), events, device.opener());
    let mut send_later = |events: &[Event]| {
        now += 2 * RETRY_INTERVAL;
        queue.push((now, Order::KeepGoing)).unwrap();
        dispatcher.poll(now);
        events.iter().for_each(|&event| queue.push((now, Order::Send(event))).unwrap());
        dispatcher.poll(now);
    };
    send_later(&[Event::Midi(Message::Start), TICK, Event::BarAhead, TICK]);
    assert_eq!((device.take(), board.problem()), (vec![0xFA, 0xF8, 0xF8], None));

    device.is_unplugged.store(true, Ordering::Relaxed);
    send_later(&[TICK]);
    assert_eq!((device.take(), board.problem()), (vec![], Some("unplugged".into())));

    device.is_unplugged.store(false, Ordering::Relaxed);
    let note = Event::Midi(Message::NoteOn { channel: 0, key: 36, velocity: 100 });
    send_later(&[TICK, Event::Midi(Message::Continue), Event::BarAhead, TICK, note]);
    assert_eq!((device.take(), board.problem()), (vec![0xF8, 0xFA, 0xF8, 0x90], None));
    drop(dispatcher);
    assert_eq!(device.take(), [0xFC, 0x80]);
}

#[test]
fn the_timing_thread_sends_midi_and_osc_live_and_nothing_in_a_render() {
    let receiver = UdpSocket::bind("127.0.0.1:0").unwrap();
    receiver.set_read_timeout(Some(Duration::from_secs(10))).unwrap();
    let (device, board) = (Device::default(), board(receiver.local_addr().unwrap().to_string()));
    let mut routes = Routes::start_with(board, 48_000, device.opener()).unwrap();
    std::thread::sleep(Duration::from_millis(300));
    for (position, is_rendering) in [(2, true), (3, false)] {
        routes.begin_block(Instant::now(), 480, is_rendering);
        routes.send(0, if is_rendering { Event::Midi(Message::Start) } else { TICK });
        routes.send(
            9,
            Event::GearBeat(Beat {
                time: SampleTime(0),
                position,
                beats_per_bar: 4,
                tempo: Bpm(120.0),
                confidence: Confidence { beat: 1.0, bar: 1.0 },
                bar_in_phrase: None,
            }),
        );
    }
    let receive = || next_message(&receiver);
    assert_eq!(
        receive(),
        ("/tactus/beat".into(), vec![OscType::Int(3), OscType::Int(4), OscType::Float(1.0)])
    );
    assert_eq!(receive(), ("/tactus/bpm".into(), vec![OscType::Float(120.0)]));
    assert_eq!(device.take(), [0xF8]);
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
fn each_osc_target_gets_its_own_addresses_and_scaling() {
    let tempo_control = |name: &str| format!("/composition/tempocontroller/{name}");
    let cases = [
        ("resolume downbeat=", tempo_control("tempo"), OscType::Float(0.25)),
        ("resolume", tempo_control("resync"), OscType::Int(1)),
        ("grandma3", "/cmd".into(), OscType::String("Master 3.1 At BPM 140.00".into())),
        ("beat= downbeat= phrase=/next", "/next".into(), OscType::Int(1)),
    ];
    let receivers = cases.each_ref().map(|_| UdpSocket::bind("127.0.0.1:0").unwrap());
    let targets = cases.iter().zip(&receivers);
    let targets =
        targets.map(|(case, receiver)| format!("{} {}", receiver.local_addr().unwrap(), case.0));
    let board = board(targets.collect::<Vec<_>>().join("; "));
    let ((mut queue, orders), now) = (rtrb::RingBuffer::new(1), Instant::now());
    let mut dispatcher = Dispatcher::new(board, orders, Device::default().opener());
    dispatcher.poll(now);
    let beat = Beat {
        time: SampleTime(0),
        position: 1,
        beats_per_bar: 4,
        tempo: Bpm(140.0),
        confidence: Confidence { beat: 1.0, bar: 1.0 },
        bar_in_phrase: Some(1),
    };
    queue.push((now, Order::Send(Event::GearBeat(beat)))).unwrap();
    dispatcher.poll(now);
    for ((_, address, value), receiver) in cases.into_iter().zip(receivers) {
        receiver.set_read_timeout(Some(Duration::from_secs(10))).unwrap();
        assert_eq!(next_message(&receiver), (address, vec![value]));
    }
}
