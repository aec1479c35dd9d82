// Stands in for ALSA's sequencer, through LD_PRELOAD. It has two devices, both named "Synth:MIDI".
//
// In the folder MOCK_FOLDER, each message that reaches a device becomes a line of `midi-out`:
// monotonic seconds, the device's client number (0 for a virtual port), and the bytes. Three-byte
// messages written to the pipe `midi-in` arrive as input. Making the file `replugged` drops every
// subscription, as a quick replug does. Each output port that is made is a line of `ports-made`.
#include <alsa/asoundlib.h>
#include <limits.h>
#include <time.h>

enum { FIRST_DEVICE = 20, SECOND_DEVICE = 24, OWN_CLIENT = 128 };
struct _snd_seq { int destination, input, generation; snd_seq_event_t event; };
static _Atomic int generation, subscribed_generation = -1;

static const char *path_of(const char *name) {
    static __thread char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", getenv("MOCK_FOLDER"), name);
    return path;
}

static int current_generation(void) { return generation += unlink(path_of("replugged")) == 0; }

int snd_seq_open(snd_seq_t **seq, const char *name, int streams, int mode) {
    *seq = calloc(1, sizeof **seq);
    (*seq)->input = open(path_of("midi-in"), O_RDWR | O_NONBLOCK);
    return 0;
}

int snd_seq_close(snd_seq_t *seq) {
    close(seq->input);
    free(seq);
    return 0;
}

int snd_seq_client_id(snd_seq_t *seq) { return OWN_CLIENT; }

int snd_seq_get_any_client_info(snd_seq_t *seq, int client, snd_seq_client_info_t *info) {
    snd_seq_client_info_set_client(info, client);
    snd_seq_client_info_set_name(info, client == OWN_CLIENT ? "Tactus" : "Synth");
    return 0;
}

int snd_seq_query_next_client(snd_seq_t *seq, snd_seq_client_info_t *info) {
    int last = snd_seq_client_info_get_client(info);
    if (last >= SECOND_DEVICE) return -ENOENT;
    return snd_seq_get_any_client_info(seq, last < FIRST_DEVICE ? FIRST_DEVICE : SECOND_DEVICE, info);
}

int snd_seq_get_any_port_info(snd_seq_t *seq, int client, int port, snd_seq_port_info_t *info) {
    snd_seq_port_info_set_client(info, client);
    snd_seq_port_info_set_port(info, port);
    snd_seq_port_info_set_name(info, "MIDI");
    snd_seq_port_info_set_type(info, SND_SEQ_PORT_TYPE_MIDI_GENERIC);
    snd_seq_port_info_set_capability(info, SND_SEQ_PORT_CAP_READ | SND_SEQ_PORT_CAP_SUBS_READ |
                                               SND_SEQ_PORT_CAP_WRITE | SND_SEQ_PORT_CAP_SUBS_WRITE);
    return 0;
}

int snd_seq_query_next_port(snd_seq_t *seq, snd_seq_port_info_t *info) {
    if (snd_seq_port_info_get_port(info) == 0) return -ENOENT;
    return snd_seq_get_any_port_info(seq, snd_seq_port_info_get_client(info), 0, info);
}

int snd_seq_subscribe_port(snd_seq_t *seq, snd_seq_port_subscribe_t *link) {
    seq->destination = snd_seq_port_subscribe_get_dest(link)->client;
    seq->generation = subscribed_generation = current_generation();
    return 0;
}

int snd_seq_query_port_subscribers(snd_seq_t *seq, snd_seq_query_subscribe_t *query) {
    int is_subscribed = subscribed_generation == current_generation();
    ((snd_seq_addr_t *)snd_seq_query_subscribe_get_addr(query))->client = OWN_CLIENT;
    return is_subscribed && snd_seq_query_subscribe_get_index(query) == 0 ? 0 : -ENOENT;
}

int snd_seq_event_output_direct(snd_seq_t *seq, snd_seq_event_t *event) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    if (seq->destination && seq->generation != current_generation()) return 1;
    unsigned char bytes[12] = {0};
    snd_midi_event_t *coder;
    snd_midi_event_new(0, &coder);
    snd_midi_event_decode(coder, bytes, sizeof bytes, event);
    snd_midi_event_free(coder);
    FILE *log = fopen(path_of("midi-out"), "a");
    fprintf(log, "%ld.%09ld %d %d %d %d\n", now.tv_sec, now.tv_nsec, seq->destination, bytes[0], bytes[1], bytes[2]);
    fclose(log);
    return 1;
}

int snd_seq_poll_descriptors_count(snd_seq_t *seq, short events) { return 1; }

int snd_seq_poll_descriptors(snd_seq_t *seq, struct pollfd *polled, unsigned space, short events) {
    *polled = (struct pollfd){.fd = seq->input, .events = POLLIN};
    return 1;
}

int snd_seq_event_input_pending(snd_seq_t *seq, int fetches) {
    return poll(&(struct pollfd){.fd = seq->input, .events = POLLIN}, 1, 0);
}

int snd_seq_event_input(snd_seq_t *seq, snd_seq_event_t **event) {
    unsigned char bytes[3];
    if (read(seq->input, bytes, sizeof bytes) != sizeof bytes) return -EAGAIN;
    snd_midi_event_t *coder;
    snd_midi_event_new(sizeof bytes, &coder);
    snd_midi_event_encode(coder, bytes, sizeof bytes, *event = &seq->event);
    snd_midi_event_free(coder);
    seq->event.flags |= SND_SEQ_TIME_STAMP_REAL;
    return 0;
}

int snd_seq_create_simple_port(snd_seq_t *seq, const char *name, unsigned abilities, unsigned type) {
    FILE *log = fopen(path_of("ports-made"), "a");
    fprintf(log, "%s\n", name);
    return fclose(log);
}

#define SUCCEEDS(name) int name##_succeeds(void) __asm__(#name); int name##_succeeds(void) { return 0; }
SUCCEEDS(snd_seq_alloc_named_queue)
SUCCEEDS(snd_seq_control_queue)
SUCCEEDS(snd_seq_create_port)
SUCCEEDS(snd_seq_delete_port)
SUCCEEDS(snd_seq_drain_output)
SUCCEEDS(snd_seq_free_queue)
SUCCEEDS(snd_seq_set_client_name)
SUCCEEDS(snd_seq_set_queue_tempo)
SUCCEEDS(snd_seq_unsubscribe_port)
