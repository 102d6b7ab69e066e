/* A stand-in for one device node of the kernel. It defines open(), ioctl() and clock_nanosleep(), and
 * passes on whatever is not for that node. */
#ifndef TESTS_BRIDGES_STANDIN_KERNEL_H
#define TESTS_BRIDGES_STANDIN_KERNEL_H

#include "tests/bridges/standin/wires.h"

/* Every stand-in node has this in its name, which no real one has. */
#define NODE_MARK "-standin"

struct node {
    const char *path;
    const char *backing; /* the real file that is opened in its place */
    int refusal;         /* 0, or the errno that open() gives */
    /* NULL, or gives the result or a negated errno. */
    int (*ioctl)(unsigned long request, void *argument);
    struct wires *wires; /* NULL, or the clock on which a sleep passes */
    struct {
        const char *path, *text;
    } files[2]; /* under /sys */
};

/* The one node; all zero for none. */
extern struct node kernel_node;

/* A file in memory, and in `path` a name by which it can be opened again. */
enum { MEMORY_PATH_MAX = 32 };
int kernel_memory_file(char path[MEMORY_PATH_MAX]);

/* /dev/spidev-standin, whose module has the parameter `bufsiz`. */
void spidev_model_plug(struct wires *wires, uint32_t bufsiz);
void spidev_model_remove(void);

/* What a serprog firmware offers. A limit of 0 is a query that it lacks. */
struct firmware {
    uint16_t version;
    uint8_t buses;
    uint16_t buffer;
    uint32_t max_out, max_in;
    uint32_t top_hz; /* 0: the clock cannot be set */
    bool delays;
};

/* /dev/tty-standin: a pseudo-terminal, with a thread behind it that holds the host to those limits. */
void serprog_model_plug(struct wires *wires, struct firmware firmware);
void serprog_model_remove(void);

#endif
