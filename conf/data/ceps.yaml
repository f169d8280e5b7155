source: ceps

# How each column is made from the survey's variables. docs/data.md says how to correct an entry.
#   file     cepsFILEEN.dta or cepsFILECN.dta
#   names    the variables
#   valid    [lowest, highest]; any other value is missing, and is counted
#   ones     [lowest, highest] of the codes that become 1; the other valid codes become 0
#   combine  how several variables become one column: sum (the default), any, standardized_sum,
#            above_median or above_class_median
#   fill     what a missing value becomes under data.ceps.fills=paper
#   status   known: in the survey's documents and a second source; name only: the codes are
#            unverified; ours: this project's choice
ceps:
  variables:
    # The sample. The names of the four ids also join the files.
    student_id: {file: w1student, names: [ids], status: known}
    school_id: {file: w1student, names: [schids], status: known}
    class_id: {file: w1student, names: [clsids], status: known}
    later_class: {file: w2student, names: [w2clsids], status: known}
    followed: {file: w2student, names: [w2status], ones: [1, 1], status: known}
    randomized: {file: w1teacher, names: [hra05], valid: [1, 2], ones: [2, 2], status: known}
    homeroom: {file: w2teacher, names: [w2tchhr], ones: [1, 1], status: known}
    # Read only under data.ceps.sample=strict, which asks for both.
    strict_placement: {file: w1principal, names: [ple1503], ones: [1, 1], status: known}
    strict_regrouping: {file: w1principal, names: [ple16], ones: [2, 2], status: known}

    # prior = 1 - rank / rank_of. age is the months from birth to data.ceps.age_at.
    rank: {file: w1student, names: [c08], valid: [1, 999], status: known}
    rank_of: {file: w2student, names: [w2b01], valid: [1, 99], status: known}
    birth_year: {file: w1student, names: [a02a], valid: [1990, 2010], status: known}
    birth_month: {file: w1student, names: [a02b], valid: [1, 12], status: name only}
    outcome: {file: w2student, names: [w2cog3pl], status: known}

    # Traits. Those marked as features are the default inputs of step 1, with prior and age.
    female: {file: w1student, names: [a01], valid: [1, 2], ones: [2, 2], fill: 0, feature: true, status: known}
    rural: {file: w1student, names: [a06], valid: [1, 4], ones: [1, 1], fill: 1, feature: true, status: known}
    local: {file: w1student, names: [a05], valid: [1, 2], ones: [1, 1], feature: true, status: known}
    minority: {file: w1student, names: [a03], valid: [1, 8], ones: [2, 8], fill: 0, feature: true, status: known}
    father_education: {file: w2parent, names: [w2be08], valid: [1, 9], fill: 3, feature: true, status: known}
    mother_education: {file: w2parent, names: [w2be17], valid: [1, 9], fill: 3, feature: true, status: known}
    persistence: {file: w1student, names: [a1201, a1202, a1203], valid: [1, 5], combine: standardized_sum, feature: true, status: name only}
    difficulty_1: {file: w1student, names: [c1001], feature: true, status: name only}
    difficulty_2: {file: w1student, names: [c1002], feature: true, status: name only}
    difficulty_3: {file: w1student, names: [c1003], feature: true, status: name only}
    hobby_0: {file: w1student, names: [b2000], valid: [0, 1], feature: true, status: known}
    hobby_1: {file: w1student, names: [b2001], valid: [0, 1], feature: true, status: known}
    hobby_2: {file: w1student, names: [b2002], valid: [0, 1], feature: true, status: known}
    hobby_3: {file: w1student, names: [b2003], valid: [0, 1], feature: true, status: known}
    hobby_4: {file: w1student, names: [b2004], valid: [0, 1], feature: true, status: known}
    hobby_5: {file: w1student, names: [b2005], valid: [0, 1], feature: true, status: known}
    hobby_6: {file: w1student, names: [b2006], valid: [0, 1], feature: true, status: known}
    hobby_7: {file: w1student, names: [b2007], valid: [0, 1], feature: true, status: known}
    teacher_female: {file: w2teacher, names: [w2tchc01], valid: [1, 2], ones: [2, 2], status: known}
    teacher_experience: {file: w2teacher, names: [w2tchc08], status: known}

    # A variable for each of five friends. n_friends counts the friends with any of these answers.
    friend_female: {file: w2student, names: [w2d10b01, w2d10b02, w2d10b03, w2d10b04, w2d10b05], valid: [1, 2], ones: [2, 2], status: known}
    friend_local: {file: w2student, names: [w2d10c01, w2d10c02, w2d10c03, w2d10c04, w2d10c05], valid: [1, 2], ones: [1, 1], status: known}
    friend_same_school: {file: w2student, names: [w2d10d01, w2d10d02, w2d10d03, w2d10d04, w2d10d05], valid: [1, 2], ones: [1, 1], status: known}
    friend_same_class: {file: w2student, names: [w2d10e01, w2d10e02, w2d10e03, w2d10e04, w2d10e05], valid: [1, 2], ones: [1, 1], status: known}

    # Questions about friends, each with the pupil's own answer. Frequencies start at 1, "never".
    friends_good_marks: {file: w2student, names: [w2d1101], valid: [1, 3], status: known}
    self_good_marks: {file: w2student, names: [w2chn, w2mat, w2eng], combine: above_class_median, status: ours}
    friends_studies_hard: {file: w2student, names: [w2d1102], valid: [1, 3], status: known}
    self_studies_hard: {file: w2student, names: [w2c2401, w2c2402, w2c2403], valid: [1, 4], combine: above_median, status: ours}
    friends_expects_college: {file: w2student, names: [w2d1103], valid: [1, 3], status: known}
    self_expects_college: {file: w2student, names: [w2b18], valid: [1, 10], ones: [6, 9], status: ours}
    friends_skips_class: {file: w2student, names: [w2d1104], valid: [1, 3], status: known}
    self_skips_class: {file: w2student, names: [w2d0207], valid: [1, 9], ones: [2, 9], status: ours}
    friends_punished: {file: w2student, names: [w2d1105], valid: [1, 3], status: known}
    self_punished: {file: w2student, names: [w2b0602, w2b0604], valid: [1, 4], ones: [3, 4], combine: any, status: ours}
    friends_fights: {file: w2student, names: [w2d1106], valid: [1, 3], status: known}
    self_fights: {file: w2student, names: [w2d0203], valid: [1, 9], ones: [2, 9], status: ours}
    friends_smokes_or_drinks: {file: w2student, names: [w2d1107], valid: [1, 3], status: known}
    self_smokes_or_drinks: {file: w2student, names: [w2d0209], valid: [1, 9], ones: [2, 9], status: ours}
    friends_net_bars: {file: w2student, names: [w2d1108], valid: [1, 3], status: known}
    self_net_bars: {file: w2student, names: [w2d0210], valid: [1, 9], ones: [2, 9], status: ours}
    friends_romance: {file: w2student, names: [w2d1109], valid: [1, 3], status: known}
    self_romance: {file: w2student, names: [w2d05], ones: [1, 1], status: ours}
