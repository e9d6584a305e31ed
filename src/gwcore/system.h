/* All that the core asks of the operating system and the CPU, for POSIX and for Windows. */
#ifndef GW_SYSTEM_H
#define GW_SYSTEM_H

#include <stddef.h>
#include <stdint.h>

#define gw_read(flag) __atomic_load_n(flag, __ATOMIC_ACQUIRE)
#define gw_add(counter, step) __atomic_fetch_add(counter, step, __ATOMIC_ACQ_REL)

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <process.h>
#include <windows.h>

typedef struct { HANDLE handle; void (*run)(void *); void *argument; } gw_thread;

static inline double gw_seconds(void) {
    LARGE_INTEGER now, rate;
    QueryPerformanceCounter(&now);
    QueryPerformanceFrequency(&rate);
    return (double)now.QuadPart / (double)rate.QuadPart;
}
static inline size_t gw_thread_id(void) { return GetCurrentThreadId(); }

static inline unsigned __stdcall gw_enter(void *thread) {
    ((gw_thread *)thread)->run(((gw_thread *)thread)->argument);
    return 0;
}
static inline int gw_start(gw_thread *thread, void (*run)(void *), void *argument) {
    thread->run = run;
    thread->argument = argument;
    thread->handle = (HANDLE)_beginthreadex(NULL, 0, gw_enter, thread, 0, NULL);
    return thread->handle != NULL;
}
static inline void gw_join(gw_thread *thread) {
    WaitForSingleObject(thread->handle, INFINITE);
    CloseHandle(thread->handle);
}

/* A ring that nobody waits for is kept for the next wait. */
typedef struct { SRWLOCK lock; CONDITION_VARIABLE changed; int rung; } gw_bell;

static inline void gw_open_bell(gw_bell *bell) {
    InitializeSRWLock(&bell->lock);
    InitializeConditionVariable(&bell->changed);
    bell->rung = 0;
}
static inline void gw_close_bell(gw_bell *bell) { (void)bell; }
static inline void gw_ring(gw_bell *bell) {
    AcquireSRWLockExclusive(&bell->lock);
    bell->rung = 1;
    WakeConditionVariable(&bell->changed);
    ReleaseSRWLockExclusive(&bell->lock);
}
static inline void gw_wait(gw_bell *bell, double most_seconds) {
    AcquireSRWLockExclusive(&bell->lock);
    if (!bell->rung)
        SleepConditionVariableSRW(&bell->changed, &bell->lock, (DWORD)(1e3 * most_seconds), 0);
    bell->rung = 0;
    ReleaseSRWLockExclusive(&bell->lock);
}

/* Large pages need a privilege that few accounts have. */
static inline void gw_use_huge_pages(void *start, size_t size) { (void)start, (void)size; }

static inline double gw_physical_memory(void) {
    MEMORYSTATUSEX status = {.dwLength = sizeof status};
    return GlobalMemoryStatusEx(&status) ? (double)status.ullTotalPhys : 0;
}

#else
#include <pthread.h>
#include <sched.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

typedef struct { pthread_t handle; void (*run)(void *); void *argument; } gw_thread;

static inline double gw_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}
static inline size_t gw_thread_id(void) { return (size_t)pthread_self(); }

static inline void *gw_enter(void *thread) {
    ((gw_thread *)thread)->run(((gw_thread *)thread)->argument);
    return NULL;
}

/* On an idle machine, Linux may queue a new thread behind its maker for longer than a pass takes.
   So it starts on another CPU, and is then free to move. */
static inline int gw_start_elsewhere(gw_thread *thread) {
    int started = 0;
#if defined(__GLIBC__) && defined(CPU_COUNT)
    cpu_set_t allowed, others;
    pthread_attr_t attributes;
    int own = sched_getcpu();
    if (own < 0 || sched_getaffinity(0, sizeof allowed, &allowed) || CPU_COUNT(&allowed) < 2
        || pthread_attr_init(&attributes))
        return 0;
    others = allowed;
    CPU_CLR(own, &others);
    started = pthread_attr_setaffinity_np(&attributes, sizeof others, &others) == 0
              && pthread_create(&thread->handle, &attributes, gw_enter, thread) == 0;
    pthread_attr_destroy(&attributes);
    if (started) pthread_setaffinity_np(thread->handle, sizeof allowed, &allowed);
#endif
    return started;
}
static inline int gw_start(gw_thread *thread, void (*run)(void *), void *argument) {
    thread->run = run;
    thread->argument = argument;
    return gw_start_elsewhere(thread)
           || pthread_create(&thread->handle, NULL, gw_enter, thread) == 0;
}
static inline void gw_join(gw_thread *thread) { pthread_join(thread->handle, NULL); }

typedef struct { pthread_mutex_t lock; pthread_cond_t changed; int rung; } gw_bell;

static inline void gw_open_bell(gw_bell *bell) {
    pthread_mutex_init(&bell->lock, NULL);
    pthread_cond_init(&bell->changed, NULL);
    bell->rung = 0;
}
static inline void gw_close_bell(gw_bell *bell) {
    pthread_cond_destroy(&bell->changed);
    pthread_mutex_destroy(&bell->lock);
}
static inline void gw_ring(gw_bell *bell) {
    pthread_mutex_lock(&bell->lock);
    bell->rung = 1;
    pthread_cond_signal(&bell->changed);
    pthread_mutex_unlock(&bell->lock);
}
static inline void gw_wait(gw_bell *bell, double most_seconds) {
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    int64_t nanoseconds = deadline.tv_nsec + (int64_t)(1e9 * most_seconds);
    deadline.tv_sec += nanoseconds / 1000000000;
    deadline.tv_nsec = nanoseconds % 1000000000;
    pthread_mutex_lock(&bell->lock);
    if (!bell->rung) pthread_cond_timedwait(&bell->changed, &bell->lock, &deadline);
    bell->rung = 0;
    pthread_mutex_unlock(&bell->lock);
}

static inline void gw_use_huge_pages(void *start, size_t size) {
#ifdef MADV_HUGEPAGE
    madvise(start, size, MADV_HUGEPAGE);
#endif
}

static inline double gw_physical_memory(void) {
    long pages = sysconf(_SC_PHYS_PAGES);
    return pages > 0 ? (double)pages * sysconf(_SC_PAGESIZE) : 0;
}
#endif

/* How many of AVX2 and AVX-512, in that order, can run here. */
#if defined(GW_X86_VARIANTS) && defined(_WIN32)
/* Clang's __builtin_cpu_supports needs a runtime library that Windows builds do not link. */
static inline unsigned gw_cpu_features(unsigned leaf, int from_ebx) {
    unsigned a, b, c, d;
    __asm__("cpuid" : "=a"(a), "=b"(b), "=c"(c), "=d"(d) : "a"(leaf), "c"(0));
    return from_ebx ? b : c;
}
static inline int gw_wider_variants(void) {
    const unsigned fma_xsave_avx = 1u << 12 | 1u << 27 | 1u << 28, avx512_f_dq = 3u << 16;
    unsigned saved, high; /* the registers that the system saves */
    if ((gw_cpu_features(1, 0) & fma_xsave_avx) != fma_xsave_avx) return 0;
    __asm__ volatile("xgetbv" : "=a"(saved), "=d"(high) : "c"(0));
    if ((saved & 0x6) != 0x6 || !(gw_cpu_features(7, 1) & 1u << 5)) return 0;
    return 1 + ((saved & 0xe0) == 0xe0 && (gw_cpu_features(7, 1) & avx512_f_dq) == avx512_f_dq);
}
#elif defined(GW_X86_VARIANTS)
static inline int gw_wider_variants(void) {
    if (!(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))) return 0;
    return 1 + (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"));
}
#else
static inline int gw_wider_variants(void) { return 0; }
#endif

#endif
