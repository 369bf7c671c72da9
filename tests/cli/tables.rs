//! The table stages.

use crate::lab::Lab;

const DATA: &str = "who,day,x_m\nann,1,0.5\nbo,1,2\nann,2,1.5\nbo,2,NA\ncy,1,4\n";
const AGES: &str = "ages = { kind = 'import-table', path = 'ages.csv' }";

fn lab(stage: &str) -> Lab {
    let lab = Lab::with_data(DATA, &format!("{AGES}\nout = {{ {stage} }}"));
    lab.write("ages.csv", "who,age,day\nbo,30,7\nann,40.5,8\n");
    lab
}

#[test]
fn each_table_stage_gives_its_rows() {
    for (stage, expected) in [
        ("kind = 'filter', source = 'data', where = \"x_m > 1 and who != 'cy'\"", "who,day,x_m\nbo,1,2\nann,2,1.5\n"),
        ("kind = 'filter', source = 'data', where = 'day > 5'", "who,day,x_m\n"),
        (
            "kind = 'filter', source = 'data', sort = ['-day', 'x_m'], first = 3, columns = ['x_m', 'who']",
            "x_m,who\n1.5,ann\n,bo\n0.5,ann\n",
        ),
        (
            "kind = 'derive', source = 'ages', columns = { day = 'day * 2', old = 'age > day * 5' }",
            "who,age,day,old\nbo,30,14,false\nann,40.5,16,true\n",
        ),
        (
            "kind = 'summarise', source = 'data', by = ['who'], columns = { a = 'mean(x_m)', b = 'sem(x_m)', c = 'count()', d = 'count(x_m)', e = 'last(day)' }",
            "who,a,b,c,d,e\nann,1,0.5,2,2,2\nbo,2,,2,1,2\ncy,4,,1,1,1\n",
        ),
        (
            "kind = 'summarise', source = 'data', columns = { a = 'median(x_m)', b = 'sum(day == 1)', c = 'max(-x_m)' }",
            "a,b,c\n1.75,3,-0.5\n",
        ),
        (
            "kind = 'summarise', source = 'data', where = 'false', columns = { a = 'mean(x_m)', n = 'count()' }",
            "a,n\n,0\n",
        ),
        (
            "kind = 'join', source = 'data', with = 'ages', on = ['who']",
            "who,day,x_m,age,day_right\nann,1,0.5,40.5,8\nbo,1,2,30,7\nann,2,1.5,40.5,8\nbo,2,,30,7\ncy,1,4,,\n",
        ),
        ("kind = 'join', source = 'ages', with = 'data', on = ['who', 'day'], how = 'inner'", "who,age,day,x_m\n"),
        (
            "kind = 'stack', sources = ['ages', 'ages'], labels = ['a', 'b']",
            "source,who,age,day\na,bo,30,7\na,ann,40.5,8\nb,bo,30,7\nb,ann,40.5,8\n",
        ),
        (
            "kind = 'pivot', source = 'data', by = ['who'], names_from = 'day', values_from = 'x_m'",
            "who,1,2\nann,0.5,1.5\nbo,2,\ncy,4,\n",
        ),
        (
            "kind = 'pivot', source = 'ages', by = ['who'], longer = ['age', 'day']",
            "who,name,value\nbo,age,30\nann,age,40.5\nbo,day,7\nann,day,8\n",
        ),
    ] {
        let lab = lab(stage);
        lab.run("");
        assert_eq!(lab.csv("out"), expected, "{stage}");
    }
}

#[test]
fn what_would_lose_or_garble_rows_is_refused() {
    for (stage, code, expected) in [
        (
            "kind = 'pivot', source = 'data', names_from = 'day', values_from = 'x_m'",
            1,
            "rows 1 and 2 would both fill one cell",
        ),
        ("kind = 'summarise', source = 'data', columns = { a = 'mean(who)' }", 1, "column `who` holds text"),
        ("kind = 'summarise', source = 'data', columns = { a = 'men(x_m)' }", 2, "did you mean `mean`"),
        ("kind = 'filter', source = 'data', where = 'day = 1'", 2, "did you mean `==`"),
        ("kind = 'filter', source = 'data', where = 'day'", 1, "must be true or false"),
        ("kind = 'stack', sources = ['data'], label_column = 'who'", 1, "choose another `label_column`"),
    ] {
        lab(stage).call("run e.toml").exits(code).says(expected);
    }
}
