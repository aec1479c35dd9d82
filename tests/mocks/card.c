// A sound card for ALSA, in a room where a song has been looping since the monotonic clock began.
//
// In the folder MOCK_FOLDER, `song` is that song as mono 32-bit floats at 48 kHz. Each sound that a
// card plays after a silence becomes a line of `played`, with the monotonic time at which it was
// heard. Each stream that is set up becomes a line of `opened`. A card is unplugged for as long as a
// file has its name and `.unplugged`.
#define PIC
#include <alsa/asoundlib.h>
#include <alsa/pcm_external.h>
#include <limits.h>
#include <math.h>
#include <sys/mman.h>
#include <sys/timerfd.h>
#include <time.h>

enum { SONG_RATE_HZ = 48000, POLL_NANOSECONDS = 500000 };

struct card {
    snd_pcm_ioplug_t io;
    long song_channel, clock_error_ppm;
    char name[NAME_MAX], unplugged_path[PATH_MAX], played_path[PATH_MAX], opened_path[PATH_MAX];
    const float *song;
    long song_frames;
    double started_seconds, last_sound_seconds;
};

static double now_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + now.tv_nsec / 1e9;
}

static int is_input(const struct card *card) { return card->io.stream == SND_PCM_STREAM_CAPTURE; }
static double true_rate_hz(const struct card *card) { return card->io.rate * (1 + card->clock_error_ppm / 1e6); }

static int set_up(snd_pcm_ioplug_t *io, snd_pcm_hw_params_t *parameters) {
    struct card *card = io->private_data;
    FILE *log = fopen(card->opened_path, "a");
    fprintf(log, "%s %s %lu\n", card->name, is_input(card) ? "in" : "out", io->period_size);
    return fclose(log);
}

static int prepare(snd_pcm_ioplug_t *io) {
    struct card *card = io->private_data;
    card->started_seconds = 0;
    struct timespec interval = {.tv_nsec = POLL_NANOSECONDS};
    return timerfd_settime(io->poll_fd, 0, &(struct itimerspec){interval, interval}, NULL);
}

static int start(snd_pcm_ioplug_t *io) {
    ((struct card *)io->private_data)->started_seconds = now_seconds();
    return 0;
}

static int stop(snd_pcm_ioplug_t *io) { return 0; }

static snd_pcm_sframes_t position(snd_pcm_ioplug_t *io) {
    struct card *card = io->private_data;
    if (!card->started_seconds) return 0;
    snd_pcm_uframes_t frames = (now_seconds() - card->started_seconds) * true_rate_hz(card);
    int has_run_over = frames > io->appl_ptr + (is_input(card) ? io->buffer_size : 0);
    return has_run_over ? -EPIPE : (snd_pcm_sframes_t)frames;
}

static void record(struct card *card, double seconds, char *frame, int sample_bytes) {
    float sample = card->song[(long)(seconds * SONG_RATE_HZ) % card->song_frames];
    int32_t whole = sample * (1 << 22);
    memset(frame, 0, card->io.channels * sample_bytes);
    memcpy(frame + (card->song_channel - 1) * sample_bytes, sample_bytes == 3 ? (void *)&whole : &sample, sample_bytes);
}

static void play(struct card *card, double seconds, float sample) {
    if (fabsf(sample) < 0.01 || !card->started_seconds) return;
    if (seconds > card->last_sound_seconds + 0.1) {
        FILE *log = fopen(card->played_path, "a");
        fprintf(log, "%.6f\n", seconds);
        fclose(log);
    }
    card->last_sound_seconds = seconds;
}

static snd_pcm_sframes_t transfer(snd_pcm_ioplug_t *io, const snd_pcm_channel_area_t *areas,
                                  snd_pcm_uframes_t offset, snd_pcm_uframes_t frames) {
    struct card *card = io->private_data;
    if (access(card->unplugged_path, F_OK) == 0) return -ENODEV;
    int frame_bytes = areas->step / 8;
    for (snd_pcm_uframes_t index = offset; index < offset + frames; index++) {
        char *frame = (char *)areas->addr + index * frame_bytes;
        double seconds = card->started_seconds + (io->appl_ptr + index - offset) / true_rate_hz(card);
        if (is_input(card)) record(card, seconds, frame, frame_bytes / io->channels);
        else play(card, seconds, *(float *)frame);
    }
    return frames;
}

static int readiness(snd_pcm_ioplug_t *io, struct pollfd *polled, unsigned count, unsigned short *events) {
    struct card *card = io->private_data;
    uint64_t expirations;
    (void)!read(io->poll_fd, &expirations, sizeof expirations);
    snd_pcm_sframes_t frames = position(io);
    long available = frames - io->appl_ptr + (is_input(card) ? 0 : io->buffer_size);
    *events = frames < 0 || available >= (long)io->period_size ? (is_input(card) ? POLLIN : POLLOUT) : 0;
    return 0;
}

static int release(snd_pcm_ioplug_t *io) { return close(io->poll_fd); }

static const snd_pcm_ioplug_callback_t CALLBACKS = {
    .hw_params = set_up, .prepare = prepare, .start = start, .stop = stop, .pointer = position,
    .transfer = transfer, .poll_revents = readiness, .close = release,
};

static long option(snd_config_t *config, const char *key, long value) {
    snd_config_t *found;
    if (snd_config_search(config, key, &found) == 0) snd_config_get_integer(found, &value);
    return value;
}

static void fix(struct card *card, int parameter, unsigned value) {
    snd_pcm_ioplug_set_param_list(&card->io, parameter, 1, &value);
}

SND_PCM_PLUGIN_DEFINE_FUNC(card) {
    const char *folder = getenv("MOCK_FOLDER");
    struct card *card = calloc(1, sizeof *card);
    snprintf(card->unplugged_path, PATH_MAX, "%s/%s.unplugged", folder, name);
    if (access(card->unplugged_path, F_OK) == 0) return -ENODEV;
    char song_path[PATH_MAX];
    snprintf(song_path, PATH_MAX, "%s/song", folder);
    snprintf(card->played_path, PATH_MAX, "%s/played", folder);
    snprintf(card->opened_path, PATH_MAX, "%s/opened", folder);
    snprintf(card->name, NAME_MAX, "%s", name);
    int song = open(song_path, O_RDONLY);
    card->song_frames = lseek(song, 0, SEEK_END) / sizeof(float);
    card->song = mmap(NULL, card->song_frames * sizeof(float), PROT_READ, MAP_PRIVATE, song, 0);
    close(song);
    card->song_channel = option(conf, "song_channel", 1);
    card->clock_error_ppm = option(conf, "clock_error_ppm", 0);
    card->io = (snd_pcm_ioplug_t){
        .version = SND_PCM_IOPLUG_VERSION, .name = "card", .callback = &CALLBACKS, .private_data = card,
        .flags = SND_PCM_IOPLUG_FLAG_BOUNDARY_WA | SND_PCM_IOPLUG_FLAG_MONOTONIC,
        .poll_fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK), .poll_events = POLLIN,
    };
    int error = snd_pcm_ioplug_create(&card->io, name, stream, mode);
    if (error < 0) return error;
    long channels = option(conf, "channels", 2), sample_bytes = option(conf, "sample_bytes", 4);
    // ALSA's converter needs mapped access, which real cards have.
    unsigned accesses[] = {SND_PCM_ACCESS_RW_INTERLEAVED, SND_PCM_ACCESS_MMAP_INTERLEAVED};
    snd_pcm_ioplug_set_param_list(&card->io, SND_PCM_IOPLUG_HW_ACCESS, 2, accesses);
    fix(card, SND_PCM_IOPLUG_HW_FORMAT, sample_bytes == 3 ? SND_PCM_FORMAT_S24_3LE : SND_PCM_FORMAT_FLOAT_LE);
    fix(card, SND_PCM_IOPLUG_HW_CHANNELS, channels);
    fix(card, SND_PCM_IOPLUG_HW_RATE, option(conf, "rate_hz", SONG_RATE_HZ));
    long most_frames = option(conf, "period_frames", 1024), frame_bytes = channels * sample_bytes;
    snd_pcm_ioplug_set_param_minmax(&card->io, SND_PCM_IOPLUG_HW_PERIOD_BYTES,
                                    option(conf, "least_period_frames", most_frames) * frame_bytes, most_frames * frame_bytes);
    fix(card, SND_PCM_IOPLUG_HW_PERIODS, option(conf, "periods", 4));
    *pcmp = card->io.pcm;
    return 0;
}

SND_PCM_PLUGIN_SYMBOL(card);
