/* A cleaning policy as a plug-in: greedy, but blocks written lately are given time to empty.
 *
 *     cc -shared -fPIC -O2 -o windowed.so windowed_greedy.c      (add -Iftl in the source tree)
 *     chipfs stress --chip XT26G01C --workload hot-cold --plugin windowed.so --gc greedy,windowed:50:200
 */
#include <chipfs/policy.h>

static uint32_t pick_victim(const struct chipfs_view *view)
{
    uint32_t victim = 0, lowest_cost = UINT32_MAX;
    for (uint32_t i = 0; i < view->block_count; i++) {
        const struct chipfs_block *block = &view->blocks[i];
        if (!block->candidate)
            continue;
        uint32_t age = view->now - block->written_at;
        uint32_t cost = block->live + (age < view->parameter ? view->pages_per_block / 4 : 0);
        if (cost < lowest_cost) {
            lowest_cost = cost;
            victim = i;
        }
    }
    return victim;
}

const struct chipfs_policy chipfs_policy = {
    .version = CHIPFS_POLICY_VERSION,
    .name = "windowed",
    .default_parameter = 100,
    .pick_victim = pick_victim,
};
