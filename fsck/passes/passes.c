#include "fsck/passes/passes.h"

enum status survey_take(struct survey *survey, struct flash *flash, const struct env *env,
                        const struct survey_options *options, struct problem_list *problems)
{
    *survey = (struct survey){.env = env, .options = *options, .problems = problems};
    TRY(survey_pages(survey, flash));
    TRY(survey_disk(survey));
    if (survey->is_disk)
        return survey->out_of_memory ? STATUS_NO_MEMORY : STATUS_OK;
    TRY(survey_tree(survey));
    TRY(survey_values(survey));
    TRY(survey_log(survey));
    TRY(survey_old_names(survey));
    TRY(survey_files(survey));
    TRY(survey_names(survey));
    TRY(survey_data(survey));
    TRY(survey_space(survey));
    return survey->out_of_memory ? STATUS_NO_MEMORY : STATUS_OK;
}
