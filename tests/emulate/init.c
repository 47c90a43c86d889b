// Process 1 of the emulated machine. It checks that the emulator computes each instruction of the
// wide kernels, runs its arguments as a command, and prints the exit status on the console.
#include <immintrin.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/klog.h>
#include <sys/mount.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

typedef union {
    __m512i vector;
    uint8_t u8[64];
    int8_t i8[64];
    int16_t i16[32];
    uint32_t u32[16];
    uint64_t u64[8];
} Lanes;

static Lanes noise(void) {
    static volatile uint64_t state = 1;
    Lanes x;
    for (int i = 0; i < 8; i++) x.u64[i] = state = state * 6364136223846793005u + 1;
    return x;
}

// The name of the first instruction that differs from its definition, or NULL.
__attribute__((target("avx512f,avx512bw,avx512vnni,avx512ifma,gfni"))) static const char *
wrong_instruction(void) {
    Lanes a = noise(), b = noise(), c = noise();
    Lanes bytes = {_mm512_dpbusd_epi32(c.vector, a.vector, b.vector)};
    Lanes words = {_mm512_dpwssd_epi32(c.vector, a.vector, b.vector)};
    Lanes low = {_mm512_madd52lo_epu64(c.vector, a.vector, b.vector)};
    Lanes high = {_mm512_madd52hi_epu64(c.vector, a.vector, b.vector)};
    Lanes affine = {_mm512_gf2p8affine_epi64_epi8(a.vector, b.vector, 0)};
    for (int i = 0; i < 16; i++) {
        uint32_t of_bytes = c.u32[i], of_words = c.u32[i];
        for (int j = 4 * i; j < 4 * i + 4; j++) of_bytes += a.u8[j] * b.i8[j];
        for (int j = 2 * i; j < 2 * i + 2; j++) of_words += a.i16[j] * b.i16[j];
        if (bytes.u32[i] != of_bytes) return "vpdpbusd";
        if (words.u32[i] != of_words) return "vpdpwssd";
    }
    const uint64_t mask = (1ull << 52) - 1;
    for (int i = 0; i < 8; i++) {
        unsigned __int128 product = (unsigned __int128)(a.u64[i] & mask) * (b.u64[i] & mask);
        if (low.u64[i] != c.u64[i] + (uint64_t)(product & mask)) return "vpmadd52luq";
        if (high.u64[i] != c.u64[i] + (uint64_t)(product >> 52)) return "vpmadd52huq";
    }
    for (int i = 0; i < 64; i++)
        for (int bit = 0; bit < 8; bit++)
            if ((affine.u8[i] >> bit & 1) != __builtin_parity(a.u8[i] & b.u8[i / 8 * 8 + 7 - bit]))
                return "gf2p8affineqb";
    return NULL;
}

static int run(char **command) {
    if (!__builtin_cpu_supports("avx512vnni") || !__builtin_cpu_supports("avx512ifma") ||
        !__builtin_cpu_supports("gfni")) {
        puts("the emulated CPU lacks VNNI, IFMA or GFNI");
        return 125;
    }
    const char *wrong = wrong_instruction();
    if (wrong)
        printf("the emulator computes %s wrongly: tests fail unless bochs.py mends it\n", wrong);
    else
        puts("vpdpbusd, vpdpwssd, vpmadd52luq, vpmadd52huq and gf2p8affineqb are emulated correctly");
    mount("proc", "/proc", "proc", 0, NULL);
    mount("dev", "/dev", "devtmpfs", 0, NULL);
    klogctl(8, NULL, 7);  // The console now shows where a process traps.
    if (fork() == 0) {
        execv(command[0], command);
        perror(command[0]);
        _exit(127);
    }
    int status;
    wait(&status);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

int main(int argc, char **argv) {
    printf("\nguest exit status %d\n", argc > 1 ? run(argv + 1) : 2);
    tcdrain(STDOUT_FILENO);
    for (;;) pause();
}
